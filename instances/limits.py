"""Limits on input, well above real use. docs/formats.md states them."""

from instances.errors import InputError

FILE_BYTES = 64 * 2**20
STORED_BYTES = 2**30  # of a plan or a result, which release 0.1 could write far larger than its problem
UNPACKED_BYTES = 256 * 2**20
NESTING = 20
OPERATIONS = 200_000
NEEDS = 8  # of one operation
PARTS = 500  # of one job
PARTS_IN_ALL = 1_000_000  # over all operations
MODES = 2_000_000
MACHINES = 100_000
TANKS = 500
CAPACITY = 50
CELLS = 12_000_000
TIME = 10**12
DIGITS = 60
WEIGHT = 10**9
HEIGHT = 10**6
NAME_LENGTH = 500


def at_most(count: int, limit: int, what: str) -> None:
    """Refuse a count that is over its limit."""
    if count > limit:
        raise InputError(f"{count:,} {what} is over the limit of {limit:,}")
