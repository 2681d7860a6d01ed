"""A hoist line's Pareto front."""

from fractions import Fraction
from itertools import pairwise
from typing import Any

import attrs

from cpmodels.display import Summary, Tabular, number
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
        return simplest(Fraction(rise, self.end - self.start)) if rise else 0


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
        """Whether all of the front is."""
        return all(piece.proved for piece in self.pieces)

    @property
    def proved_to(self) -> Time | None:
        """The robustness up to which the front is proved, if any of it is."""
        count = next((index for index, piece in enumerate(self.pieces) if not piece.proved), len(self.pieces))
        return self.pieces[count - 1].end if count else None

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
        """The least cycle time on the front that gives at least this `robustness`."""
        wanted = values.exact(robustness, "the robustness")
        low, high = self.pieces[0].start if self.measure == "min" else 0, self.pieces[-1].end
        if not low <= wanted <= high:
            raise InputError(f"the front covers a robustness from {spell(low)} to {spell(high)}, not {spell(wanted)}")
        piece = next(piece for piece in self.pieces if wanted <= piece.end)
        return simplest(piece.start_cycle_time + piece.slope * max(0, wanted - piece.start))

    def _rows(self) -> list[dict[str, Any]]:
        fields = [attrs.asdict(piece, filter=attrs.filters.exclude("laps")) for piece in self.pieces]
        return [row | self._pattern_of(piece) for row, piece in zip(fields, self.pieces)]

    def _pattern_of(self, piece: Piece) -> dict[str, str]:
        keys = ("order", "laps") if any(other.laps for other in self.pieces) else ("order",)
        return {key: " ".join(map(str, getattr(piece, key))) for key in keys}

    def _summary(self) -> Summary:
        def point(pair: tuple[Time, Time]) -> str:
            return f"robustness {number(pair[0])}, cycle time {number(pair[1])}"

        proof = "none of it" if self.proved_to is None else f"up to a robustness of {number(self.proved_to)}"
        facts = [
            ("Ideal", point(self.ideal) + " (not attainable: no schedule has both)" * (self.ideal[1] < self.nadir[1])),
            ("Nadir", point(self.nadir)),
            ("Proved", "all" if self.proved else proof),
        ]
        rows = [
            {
                "robustness": f"{'(' if p.open else '['}{number(p.start)}, {number(p.end)}]"
                if p.start < p.end
                else number(p.end),
                "cycle_time": " to ".join(map(number, sorted({p.start_cycle_time, p.end_cycle_time}))),
                "slope": number(p.slope) if p.start < p.end else None,
                "proved": p.proved,
                **self._pattern_of(p),
            }
            for p in self.pieces
        ]
        what = "robustness; ( marks a jump" if self.measure == "min" else "the sum of all slacks, at sampled points"
        return Summary(f"Cycle time against {what}", facts, rows)

    def __repr__(self) -> str:
        return f"<Front: {len(self.pieces)} pieces, ideal {self.ideal}, nadir {self.nadir}>"
