"""Random numbers for the searches. A kernel: see `runtime.compiled`.

The array `random` holds the generator's state as its one entry.
"""

from cpmodels.runtime.arrays import Integers

# The directions in the order, and along a machine.
EARLIER = -1
LATER = 1

# Park and Miller's "minimal standard" generator. Its state has 31 bits, so a product fits into 64.
RANDOM_MULTIPLIER = 48271
RANDOM_MODULUS = 2**31 - 1
RANDOM_BITS = 31
CHANCES = 2**30  # how many values `chance` can take
TAIL_EXPONENT = 0.8  # the greater, the more often `a_few` is many


def draw(random: Integers, limit: int) -> int:
    """Return a random whole number from 0 to just below `limit`."""
    state: int = random[0] * RANDOM_MULTIPLIER % RANDOM_MODULUS
    random[0] = state
    return (state * limit) >> RANDOM_BITS


def chance(random: Integers) -> float:
    """Return a random number strictly between 0 and 1."""
    return (draw(random, CHANCES) + 0.5) / CHANCES


def a_few(random: Integers) -> int:
    """Return a random count that is mostly 1, and now and then large."""
    return int(chance(random) ** -TAIL_EXPONENT)


def heads(random: Integers) -> int:
    """Return 0 or 1 at random."""
    return int(2 * chance(random))


def draw_direction(random: Integers) -> int:
    """Return `EARLIER` or `LATER` at random."""
    return 2 * heads(random) - 1
