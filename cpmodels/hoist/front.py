"""A hoist line's Pareto front."""

from fractions import Fraction
from itertools import pairwise
from typing import Any

import attrs

from cpmodels.display import Row, Summary, Tabular, number
from instances import values
from instances.errors import InputError
from instances.values import Number, Time, simplest, spell


@attrs.frozen(kw_only=True)
class Piece:
    """For a robustness from `start` to `end`, the cycle time runs straight from one value to another.

    Attributes:
        start_cycle_time, end_cycle_time: those two values.
        open: whether the piece follows a jump, so that its start does not belong to it. Its end always does.
        order: the order of moves that achieves these cycle times.
        laps: its laps by tank, as in `HoistPlan`; or empty, if there are none.
        proved: whether no other order does better.
    """

    start: Time
    end: Time
    start_cycle_time: Time
    end_cycle_time: Time
    open: bool
    order: tuple[int, ...]
    laps: tuple[int, ...] = ()
    proved: bool

    @property
    def slope(self) -> Time:
        """The cycle time that one unit of robustness costs."""
        rise = self.end_cycle_time - self.start_cycle_time
        if not rise:
            return 0
        return simplest(Fraction(rise, self.end - self.start))


def _robustness_in_words(piece: Piece) -> str:
    if piece.start == piece.end:
        return number(piece.end)
    bracket = "(" if piece.open else "["
    return f"{bracket}{number(piece.start)}, {number(piece.end)}]"


def _point_in_words(robustness: Time, cycle_time: Time) -> str:
    return f"robustness {number(robustness)}, cycle time {number(cycle_time)}"


@attrs.frozen(kw_only=True, repr=False)
class Front(Tabular):
    """The least cycle time for each robustness.

    Attributes:
        pieces: from the least robustness to the greatest. With the measure "sum" they are single points.
        measure: "min" or "sum".
        interrupted: whether Ctrl-C ended the work.
    """

    pieces: tuple[Piece, ...]
    measure: str = "min"
    interrupted: bool = False

    @property
    def proved(self) -> bool:
        """Whether all of the front is proved."""
        return all(piece.proved for piece in self.pieces)

    @property
    def proved_to(self) -> Time | None:
        """The robustness up to which the front is proved, if any of it is."""
        reached = None
        for piece in self.pieces:
            if not piece.proved:
                break
            reached = piece.end
        return reached

    @property
    def ideal(self) -> tuple[Time, Time]:
        """The best of both, which as a rule no schedule attains: the greatest robustness and the least cycle time."""
        return self.pieces[-1].end, self.pieces[0].start_cycle_time

    @property
    def nadir(self) -> tuple[Time, Time]:
        """The worst of both on the front: the least robustness and the greatest cycle time."""
        return self.pieces[0].start, self.pieces[-1].end_cycle_time

    @property
    def jumps(self) -> tuple[tuple[Time, Time, Time], ...]:
        """Each robustness after which the cycle time jumps, with the cycle time there and just beyond."""
        pairs = pairwise(self.pieces)
        return tuple((left.end, left.end_cycle_time, right.start_cycle_time) for left, right in pairs if right.open)

    def cycle_time(self, robustness: Number) -> Time:
        """Return the least cycle time on the front that gives at least this `robustness`."""
        wanted = values.exact(robustness, "the robustness")
        low = self.pieces[0].start if self.measure == "min" else 0
        high = self.pieces[-1].end
        if not low <= wanted <= high:
            raise InputError(f"the front covers a robustness from {spell(low)} to {spell(high)}, not {spell(wanted)}")
        piece = next(piece for piece in self.pieces if wanted <= piece.end)
        return simplest(piece.start_cycle_time + piece.slope * max(0, wanted - piece.start))

    def _rows(self) -> list[dict[str, Any]]:
        without_laps = attrs.filters.exclude("laps")
        return [attrs.asdict(piece, filter=without_laps) | self._pattern_in_words(piece) for piece in self.pieces]

    def _pattern_in_words(self, piece: Piece) -> dict[str, str]:
        """Return the piece's order, and its laps if any piece has some."""
        cells = {"order": " ".join(map(str, piece.order))}
        if any(other.laps for other in self.pieces):
            cells["laps"] = " ".join(map(str, piece.laps))
        return cells

    def _row_in_words(self, piece: Piece) -> Row:
        cycle_times = sorted({piece.start_cycle_time, piece.end_cycle_time})
        return {
            "robustness": _robustness_in_words(piece),
            "cycle_time": " to ".join(map(number, cycle_times)),
            "slope": number(piece.slope) if piece.start < piece.end else None,
            "proved": piece.proved,
            **self._pattern_in_words(piece),
        }

    def _proof_in_words(self) -> str:
        if self.proved:
            return "all"
        if self.proved_to is None:
            return "none of it"
        return f"up to a robustness of {number(self.proved_to)}"

    def _summary(self) -> Summary:
        ideal = _point_in_words(*self.ideal)
        if self.pieces[0].start_cycle_time < self.pieces[-1].end_cycle_time:
            ideal += " (not attainable: no schedule has both)"
        facts = [("Ideal", ideal), ("Nadir", _point_in_words(*self.nadir)), ("Proved", self._proof_in_words())]
        what = "robustness; ( marks a jump" if self.measure == "min" else "the sum of all slacks, at sampled points"
        return Summary(f"Cycle time against {what}", facts, list(map(self._row_in_words, self.pieces)))

    def __repr__(self) -> str:
        return f"<Front: {len(self.pieces)} pieces, ideal {self.ideal}, nadir {self.nadir}>"
