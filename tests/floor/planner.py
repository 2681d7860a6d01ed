"""The calls to the product. Each search is short, since the checks are about truth and not about good plans."""

import warnings
from contextlib import contextmanager

import cpmodels as cm
from tests.floor.bookings import exact

SEARCH = {"time_limit": 0.03, "workers": 1}


@contextmanager
def unwarned():
    """Hide the warnings about surprising bookings, since a warning does not excuse a false date.

    A name that the product does not know is an error, as the floor books only those of the shop.
    """
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "(?!the search ended early)", UserWarning)
        warnings.filterwarnings("error", ".*the book has no", UserWarning)
        yield


def solve(shop, goal):
    with unwarned():
        return cm.solve(shop, **goal, **SEARCH)


def replan(shop, old, now, rows, *, improve=False):
    with unwarned():
        return cm.replan(shop, old, now=exact(now), progress=rows, improve=improve, **SEARCH)


def advance_and_solve(shop, budget, now, rows):
    with unwarned():
        rest = cm.advance(shop, now=exact(now), progress=rows)
        return cm.solve(rest, budget=min(budget, len(rest.operations)), objective="flow_time", **SEARCH)
