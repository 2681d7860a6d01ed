"""How durations vary at random."""

import math
import os
from collections.abc import Iterable, Mapping
from statistics import NormalDist
from typing import NamedTuple, TypeAlias

import attrs
import numpy as np

from cpmodels.delays.learnt import Learnt
from cpmodels.display import Displayed, Summary
from cpmodels.runtime.arrays import Floats
from instances import dates, limits, values
from instances.errors import InputError, listed, one_of, place, quoted
from instances.formats import files, json_text
from instances.formats.files import FilePath
from instances.formats.json_text import FORMAT_3, FORMAT_4, HEAD, document_kind, record
from instances.formats.text import decode
from instances.values import Number

UNIFORM = "uniform"
FULL = "full"
LOGNORMAL = "lognormal"
OBSERVED = "observed"
ANY_MACHINE = ""  # the key of the factors for machines that have none of their own

_SINCE_FORMAT_4 = ("correlation", "breakdowns", "unit")
_MOST_SIGMA = 3
MOST_FACTOR = 10**4
_MOST_FAILURES = 1e15  # that NumPy can draw
_NO_TAIL = 1e-200  # floats cannot tell the factors apart that are rarer than this
_LEAST_TAIL = 1e-6  # what is rarer than this, the delays do not explain
_SCORES = np.linspace(-8, 8, 2**14)
_LEVELS = np.array([math.erfc(-score / math.sqrt(2)) / 2 for score in _SCORES])  # the share of all that lie below each

GivenBreakdowns: TypeAlias = Mapping[str | None, Iterable[Number]] | Mapping[str, Iterable[Number]]


class Draws(NamedTuple):
    """The source of so many outcomes of one step. With a correlation, it has the normal scores of its `order` too."""

    rng: np.random.Generator
    samples: int
    order: Floats | None = None


class Outcomes(NamedTuple):
    """For each sample, a `factor` on an operation's duration, and the `share` of its deviation that comes on top."""

    factor: Floats | float
    share: Floats | float


def _probability(value: Number) -> float:
    return values.share(value, "the probability")


def _real(value: object, what: str, most: float) -> float:
    number = float(values.exact(value, what))
    if not 0 <= number <= most:
        raise InputError(f"{what} must be from 0 to {most:,}, not {quoted(value)}")
    return number


def _sigma(value: Number) -> float:
    return _real(value, "sigma", _MOST_SIGMA)


def _factors(given: Mapping[str, Iterable[Number]]) -> dict[str, tuple[float, ...]]:
    by_machine = {}
    for machine, factors in given.items():
        name = machine if machine == ANY_MACHINE else values.name(machine, "a machine")
        what = f"the factors of {name}" if name else "the factors"
        by_machine[name] = tuple(
            sorted(_real(factor, "a factor", MOST_FACTOR) for factor in values.items(factors, what))
        )
        if not by_machine[name]:
            raise InputError(f"the list of {what} is empty")
    return dict(sorted(by_machine.items()))


def _correlation(value: Number) -> float:
    return _real(value, "the correlation", 1)


def _breakdowns(given: GivenBreakdowns | None) -> dict[str, tuple[float, float]]:
    if not isinstance(given, Mapping | None):
        raise InputError(f'breakdowns are given by machine, as in {{"mill": (2400, 240)}}, not as {quoted(given)}')
    by_machine = {}
    for machine, means in (given or {}).items():
        name = values.name(machine, "a machine") if machine not in (None, ANY_MACHINE) else ANY_MACHINE
        with place(f"the breakdowns of {name or 'every machine'}"):
            times = [float(values.length(time, "a mean time")) for time in values.items(means, "the mean times")]
            if len(times) != 2 or not times[0]:
                raise InputError("give the mean working time between failures, above 0, and the mean time of a repair")
            if times[1] > MOST_FACTOR * times[0]:
                raise InputError(f"a repair takes over {MOST_FACTOR:,} times as long as the machine works")
        by_machine[name] = (times[0], times[1])
    return dict(sorted(by_machine.items()))


@attrs.frozen(kw_only=True, repr=False)
class Delays(Displayed):
    """How long operations take, at random. Changeovers and waits are not random.

    `Delays()` makes each operation late by a share of its deviation. `Delays.lognormal`, `Delays.observed` and `learn`
    multiply its duration by a factor instead, and take no notice of the deviation.

    >>> Delays(probability="20%", distribution="full")
    <Delays: each operation is late with chance 0.2, by all of its deviation>

    Attributes:
        probability: the chance that an operation is late at all.
        distribution: a late one takes a "uniform" share of its deviation, or the "full" one.
        sigma, factors: what `lognormal` and `observed` were given. The factors are by machine, with "" for all others.
        correlation: between the normal scores of any two steps of one order. Each step's own distribution stays.
        breakdowns: by machine, the mean working time between failures and the mean time of a repair, both
            exponential. Failures strike during setups and runs. The key `None`, or "", is for all other machines.
        unit: that of the breakdowns' times, if it is not the shop's.
        learnt: what `learn` has found beside the factors. It is not stored with them.
    """

    probability: float = attrs.field(default=1, converter=_probability)
    distribution: str = UNIFORM
    sigma: float = attrs.field(default=0, converter=_sigma)
    factors: dict[str, tuple[float, ...]] = attrs.field(factory=dict, converter=_factors, hash=False)
    correlation: float = attrs.field(default=0, converter=_correlation)
    breakdowns: dict[str, tuple[float, float]] = attrs.field(default=None, converter=_breakdowns, hash=False)
    unit: str | None = attrs.field(default=None, converter=dates.checked_unit)
    learnt: Learnt | None = attrs.field(default=None, eq=False)

    def __attrs_post_init__(self) -> None:
        one_of(self.distribution, (UNIFORM, FULL, LOGNORMAL, OBSERVED), "distribution")
        if self.probability != 1 and not self._uses_deviations:
            raise InputError(
                f"a probability applies to shares of the deviations, and not to {self.distribution} delays"
            )
        if self.sigma and self.distribution != LOGNORMAL:
            raise InputError("sigma applies to lognormal delays; write Delays.lognormal(sigma)")
        if bool(self.factors) != (self.distribution == OBSERVED):
            raise InputError("observed delays need factors, and no others take any; write Delays.observed(factors)")

    @classmethod
    def lognormal(
        cls, sigma: Number, *, correlation: Number = 0, breakdowns: GivenBreakdowns | None = None
    ) -> "Delays":
        """Return the delays in which each duration is its own times exp(`sigma` × Z), for a standard normal Z.

        `correlation` and `breakdowns` are as for `Delays`.
        """
        return cls(distribution=LOGNORMAL, sigma=sigma, correlation=correlation, breakdowns=breakdowns)

    @classmethod
    def observed(
        cls,
        factors: Iterable[Number] | Mapping[str, Iterable[Number]],
        *,
        correlation: Number = 0,
        breakdowns: GivenBreakdowns | None = None,
    ) -> "Delays":
        """Return the delays in which each duration is its own times one of the `factors`.

        They are a list, or a dict of lists by machine. There, the key "" is for all other machines. Without it, those
        are never late. `correlation` and `breakdowns` are as for `Delays`.
        """
        if not isinstance(factors, Mapping):
            factors = {ANY_MACHINE: factors}
        return cls(distribution=OBSERVED, factors=factors, correlation=correlation, breakdowns=breakdowns)

    @property
    def _uses_deviations(self) -> bool:
        return self.distribution in (UNIFORM, FULL)

    def _at(self, levels: Floats, machine: str) -> Outcomes:
        """Return the outcomes that a share `levels` of all stay within. The levels are from 0 to just below 1."""
        if self.distribution == LOGNORMAL:
            normals = np.array([NormalDist().inv_cdf(level) for level in levels.tolist()])
            return Outcomes(np.exp(self.sigma * normals), 0)
        if self.distribution == OBSERVED:
            factors = self._observed_on(machine)
            return Outcomes(factors[(levels * len(factors)).astype(np.int64)], 0)
        beyond = levels - (1 - self.probability)
        if self.distribution == FULL:
            return Outcomes(1, (beyond >= 0).astype(float))
        return Outcomes(1, np.maximum(0, beyond) / (self.probability or 1))

    def _together(self, own: Floats, order: Floats) -> Floats:
        """Return the normal scores of a step, from some that are its `own` and some that its `order` shares."""
        scores: Floats = math.sqrt(1 - self.correlation) * own + math.sqrt(self.correlation) * order
        return scores

    def _scores(self, draws: Draws) -> Floats:
        own = draws.rng.standard_normal(draws.samples)
        return own if draws.order is None else self._together(own, draws.order)

    def _levels(self, draws: Draws) -> Floats:
        """Return random levels for `_at`."""
        if draws.order is None:
            return draws.rng.random(draws.samples)
        return np.asarray(np.interp(self._scores(draws), _SCORES, _LEVELS))

    def _drawn(self, draws: Draws, machine: str) -> Outcomes:
        """Return random outcomes. The same draws give the same luck on any machine."""
        if self.distribution == LOGNORMAL:
            return Outcomes(np.exp(self.sigma * self._scores(draws)), 0)
        return self._at(self._levels(draws), machine)

    def _breakdowns_of(self, machine: str) -> tuple[float, float] | None:
        return self.breakdowns.get(machine) or self.breakdowns.get(ANY_MACHINE)

    def _repairs(self, rng: np.random.Generator, lengths: Floats, machine: str, scale: int) -> Floats:
        """Return for how long work of these lengths waits for repairs. Both are in so many steps to a unit of time."""
        repairs = np.zeros(len(lengths))
        means = self._breakdowns_of(machine)
        if means:
            between, repair = means
            failures = rng.poisson(np.minimum(lengths / (between * float(scale)), _MOST_FAILURES))
            struck = np.flatnonzero(failures)
            repairs[struck] = rng.gamma(failures[struck], repair * float(scale))
        return repairs

    def _in_unit(self, unit: str | None) -> "Delays":
        """Return the delays for a shop that counts in this unit."""
        if not self.unit or not self.breakdowns or unit == self.unit:
            return self
        if not unit:
            raise InputError(
                f"the breakdowns are in {self.unit}, but the shop has no unit; give it one with unit= (--unit)"
            )
        ratio = dates.SECONDS[self.unit] / dates.SECONDS[unit]
        breakdowns = {machine: [ratio * time for time in means] for machine, means in self.breakdowns.items()}
        return attrs.evolve(self, breakdowns=breakdowns, unit=unit)

    def _refuse_what_only_job_shops_take(self, taker: str) -> None:
        hint = "; Delays.observed(delays.factors) has the factors alone" if self.factors else ""
        for name in ("correlation", "breakdowns"):
            if getattr(self, name):
                raise InputError(f"{taker} cannot take delays with {name}, which apply to a job shop's plan{hint}")

    def _observed_on(self, machine: str) -> Floats:
        return np.array(self.factors.get(machine) or self.factors.get(ANY_MACHINE, (1.0,)))

    def _tail(self, least: float, machine: str) -> float:
        """Return the chance of a factor above `least`."""
        if not self.sigma:
            return float(np.mean(self._observed_on(machine) > least))
        if not least:
            return 1
        return math.erfc(math.log(least) / self.sigma / math.sqrt(2)) / 2

    def _explains(self, least: float, machine: str) -> bool:
        """Return whether a factor above `least` is at all likely."""
        return self._tail(least, machine) >= _LEAST_TAIL

    def _factors_above(self, least: float, levels: Floats, machine: str) -> Floats:
        """Return the factors at these levels, among those above `least`. If there are none, each is `least`."""
        tail = self._tail(least, machine)
        if tail < _NO_TAIL:
            return np.full(len(levels), least)
        if not self.sigma:
            factors = self._observed_on(machine)
            longer = factors[factors > least]
            return longer[(levels * len(longer)).astype(np.int64)]
        shares_above = np.minimum(tail * (1 - levels), np.nextafter(1, 0))
        normals = np.array(list(map(NormalDist().inv_cdf, shares_above.tolist())))
        factors_above: Floats = np.exp(-self.sigma * normals)
        return factors_above

    def _shares_above(self, least: float, levels: Floats) -> Floats:
        """Return the shares of its deviation at these levels, for work that is late by more than the share `least`."""
        if self.distribution == FULL:
            return np.ones(len(levels))
        return least + (1 - least) * levels

    def _overrun(self, machine: str, level: float) -> float:
        """Return by what share of itself a duration is longer, at the most, in a share `level` of all cases."""
        if self._uses_deviations:
            raise InputError("these delays are shares of the deviations, and so cannot set them")
        return max(0.0, float(np.max(self._at(np.array([level]), machine).factor)) - 1)

    @property
    def _in_words(self) -> str:
        parts = [self._lengths_in_words]
        if self.correlation:
            parts.append(f"the steps of one order run long together (correlation {self.correlation:.2g})")
        if self.breakdowns:
            machines = "every machine" if ANY_MACHINE in self.breakdowns else listed(self.breakdowns)
            parts.append(f"{machines} may break down")
        return "; ".join(parts)

    @property
    def _lengths_in_words(self) -> str:
        if self.distribution == LOGNORMAL:
            return f"each duration is its own times a lognormal factor with sigma {self.sigma:g}"
        if self.distribution == OBSERVED:
            by_machine = " on its machine" if self.factors.keys() - {ANY_MACHINE} else ""
            return f"each duration is its own times a factor that was observed{by_machine}"
        return late_in_words(self.probability, self.distribution == FULL, "operation", "its deviation")

    def _summary(self) -> Summary:
        if self.learnt:
            return self.learnt.summary()
        return Summary("Delays", [("Assumption", self._in_words)])

    def __repr__(self) -> str:
        return f"<Delays: {self._in_words}>"


def late_in_words(probability: float, is_full: bool, what: str, delay: str) -> str:
    amount = "all" if is_full else "a uniform share"
    if probability == 1:
        return f"every {what} is late, by {amount} of {delay}"
    return f"each {what} is late with chance {probability:g}, by {amount} of {delay}"


def to_document(delays: Delays) -> dict[str, object]:
    document: dict[str, object] = {"format": FORMAT_3, "kind": "delays", "distribution": delays.distribution}
    newer = {key: getattr(delays, key) for key in _SINCE_FORMAT_4 if getattr(delays, key)}
    if newer:
        document |= {"format": FORMAT_4, **newer}
    if delays.distribution == LOGNORMAL:
        return document | {"sigma": delays.sigma}
    if delays.distribution == OBSERVED:
        return document | {"factors": delays.factors}
    return document | {"probability": delays.probability}


def from_document(document: object) -> Delays:
    kind = document_kind(document)
    if kind != "delays":
        raise InputError(f"this file holds a {kind}, not delays")
    fields = record(document, [*HEAD, "distribution"], ["probability", "sigma", "factors", *_SINCE_FORMAT_4])
    for key in _SINCE_FORMAT_4:
        if key in fields and fields["format"] < FORMAT_4:
            raise InputError(f'format {fields["format"]} has no {key}; such delays need "format": 4')
    if not isinstance(fields.get("factors", {}), dict):
        raise InputError(f"the factors must be an object with a list for each machine, not {quoted(fields['factors'])}")
    return Delays(**{key: value for key, value in fields.items() if key not in HEAD})


def read_delays(path: FilePath) -> Delays:
    """Read the delays that `write` or `cpmodels learn` has stored at `path`."""
    with place(str(path)):
        return from_document(json_text.loads(decode(files.read_bytes(path, limits.FILE_BYTES))))


def _with_options(delays: Delays, options: Iterable[str]) -> Delays:
    """Return the delays with options such as "correlation=0.2", "breakdowns=2400/240" and "mill=2400/240"."""
    for option in options:
        key, _, value = option.strip().rpartition("=")
        if key == "correlation":
            delays = attrs.evolve(delays, correlation=value)
        elif key and "/" in value:
            machine = ANY_MACHINE if key == "breakdowns" else key
            delays = attrs.evolve(delays, breakdowns=delays.breakdowns | _breakdowns({machine: value.split("/")}))
        else:
            raise InputError(f"delays take options such as correlation=0.2 and breakdowns=2400/240, not {option!r}")
    return delays


def checked_delays(given: object) -> Delays:
    """Return the delays that a user gives: as such, as their file, or as text such as "lognormal:0.4" or "full:20%"."""
    if isinstance(given, Delays):
        return given
    if not isinstance(given, str | os.PathLike):
        raise InputError(f"delays must be a Delays, such as Delays.lognormal(0.4), or its file; not {quoted(given)}")
    head, *options = str(given).split(",")
    name, _, number = head.partition(":")
    if name == LOGNORMAL:
        return _with_options(Delays.lognormal(number), options)
    if name in (UNIFORM, FULL):
        return _with_options(Delays(distribution=name, probability=number or 1), options)
    return read_delays(given)


MOST_CHANCE = 0.9999
CONFIDENCE = 0.95
_USUAL_SAMPLES = 10_000
_SAMPLES_IN_THE_TAIL = 100
_LEAST_IN_THE_TAIL = 30
_JUDGED_A_SECOND = 8_000_000  # operations times samples


def checked_chance(given: object) -> float:
    if not isinstance(given, bool | str) and 1 < values.exact(given, "the chance") < 100:
        raise InputError(f'the chance is a share, such as 0.9; for a percentage write "{given}%"')
    chance = values.share(given, "the chance")
    if not 0 < chance <= MOST_CHANCE:
        raise InputError(f"the chance must be above 0 and at most {MOST_CHANCE}, since samples cannot show certainty")
    return chance


def samples_for(chance: float) -> int:
    """Return how many samples a promise at this chance is usually taken from."""
    return max(_USUAL_SAMPLES, round(_SAMPLES_IN_THE_TAIL / (1 - chance)))


def least_samples(chance: float) -> int:
    """Return the fewest samples that still give a promise at this chance which is not needlessly late."""
    return round(_LEAST_IN_THE_TAIL / (1 - chance))


def affordable_samples(chance: float, operations: int, seconds: float) -> int:
    """Return the usual samples, halved until a plan is judged on them in about so many seconds.

    Fewer samples make a promise a little later, and no less true.
    """
    samples = samples_for(chance)
    while samples * operations > _JUDGED_A_SECOND * seconds and samples // 2 >= least_samples(chance):
        samples //= 2
    return samples


def promising_rank(samples: int, chance: float) -> int:
    """Return the least k for which the k-th smallest of the samples is at or above the true quantile, 95 times in 100.

    It is, if fewer than k samples fall below that quantile. Their number is binomial.
    """
    counts = np.arange(1, samples + 1)
    ratios = np.log((samples - counts + 1) / counts) + math.log(chance / (1 - chance))
    logarithms = samples * math.log1p(-chance) + np.concatenate([[0], np.cumsum(ratios)])
    rank = int(np.searchsorted(np.cumsum(np.exp(logarithms)), CONFIDENCE)) + 1
    if rank > samples:
        needed = math.ceil(math.log(1 - CONFIDENCE) / math.log(chance))
        raise InputError(f"{samples:,} samples are too few for a chance of {chance:g}, which needs at least {needed:,}")
    return rank
