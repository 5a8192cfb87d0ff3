"""An estimate: a value, its standard error and its status. Only here is a 95% interval made.

Errors are carried to first order and taken as independent. Degrees of freedom are pooled by the
Welch–Satterthwaite formula, and Student's t turns a standard error into a half-width. Where an
operand is only a bound, the ends of the intervals are carried instead, so the result is a bound.
"""

import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Literal, TypeAlias

import numpy as np

from chartscan._core.arrays import Array, Span

Status: TypeAlias = Literal["measured", "at_least", "at_most", "not_measurable"]

# What stands before the number of a bound, in a sentence and in a table.
BOUND_WORDS = {"at_least": "at least ", "at_most": "at most "}
BOUND_SIGNS = {"at_least": "≥ ", "at_most": "≤ "}
# Standard errors in the half-width of a normal 95% interval.
_NORMAL_95 = 1.959963984540054


def coverage_factor(freedom: float = math.inf) -> float:
    """Standard errors in the half-width of a 95% interval, by Student's t.

    >>> round(coverage_factor(1), 2), round(coverage_factor(), 2)
    (12.71, 1.96)
    """
    if math.isinf(freedom):
        return _NORMAL_95
    from scipy.special import stdtrit

    return float(stdtrit(max(freedom, 1.0), 0.975))


def sigma_within(reach: float) -> float:
    """The standard error of an effect whose 95% interval reaches this far."""
    return reach / _NORMAL_95


@dataclass(frozen=True)
class Estimate:
    """A value that is not finite makes the estimate not measurable, so NaN reaches no report.

    >>> gain = Estimate(6.0, 0.3).over(Estimate(2.0))
    >>> gain.value, round(gain.half_width, 3)
    (3.0, 0.294)
    >>> Estimate(0.30).minus(at_least(0.10)).status
    'at_most'
    """

    # None if it is not measurable. A bound already allows for its own error.
    value: float | None
    # The standard error; 0 for an exact count and for a bound.
    sigma: float = 0.0
    status: Status = "measured"
    note: str = ""
    # Degrees of freedom of `sigma`, where it comes from a small sample.
    freedom: float = math.inf

    def __post_init__(self) -> None:
        value, sigma = self.value, float(self.sigma)
        if value is None or not math.isfinite(value) or not math.isfinite(sigma):
            value, sigma = None, 0.0
            object.__setattr__(self, "status", "not_measurable")
            object.__setattr__(self, "note", self.note or "the frame gives no finite value")
        elif type(value) is not int:
            value = float(value)
        object.__setattr__(self, "value", value)
        object.__setattr__(self, "sigma", abs(sigma) if self.is_measured else 0.0)

    @property
    def is_measured(self) -> bool:
        return self.status == "measured"

    @property
    def number(self) -> float:
        """The value or the bound; NaN if there is neither, so that every comparison is false."""
        return math.nan if self.value is None else self.value

    @property
    def half_width(self) -> float:
        """Of the 95% interval."""
        return self.sigma * coverage_factor(self.freedom) if self.sigma else 0.0

    @property
    def uncertainty(self) -> float | None:
        """The half-width as reports give it: None for a count, a bound and no value."""
        return self.half_width or None

    @property
    def interval(self) -> Span:
        """Where the truth lies. A bound is open at one end, and no value at both."""
        if self.value is None:
            return -math.inf, math.inf
        half_width = self.half_width
        return (
            -math.inf if self.status == "at_most" else self.value - half_width,
            math.inf if self.status == "at_least" else self.value + half_width,
        )

    def agrees_with(self, other: "Estimate") -> bool:
        """Whether both can be true."""
        (low, high), (other_low, other_high) = self.interval, other.interval
        return low <= other_high and other_low <= high

    def noted(self, note: str) -> "Estimate":
        """With a further remark after its own."""
        return Estimate(self.value, self.sigma, self.status, _joined(self.note, note), self.freedom)

    def widened(self, *sigmas: float) -> "Estimate":
        """With further independent standard errors, such as a method's own."""
        sigma = math.hypot(self.sigma, *sigmas)
        freedom = _pooled_freedom(sigma, [(self.sigma, self)])
        return Estimate(self.value, sigma, self.status, self.note, freedom)

    def as_lower_bound(self, note: str = "") -> "Estimate":
        """For a reading that its conditions can only have lowered."""
        return from_ends(self.interval[0], math.inf, note or self.note)

    def as_upper_bound(self, note: str = "") -> "Estimate":
        """For a reading that its conditions can only have raised."""
        return from_ends(-math.inf, self.interval[1], note or self.note)

    def scaled(self, factor: float) -> "Estimate":
        if self.value is None:
            return self
        status = _FLIPPED.get(self.status, self.status) if factor < 0 else self.status
        return Estimate(self.value * factor, self.sigma * factor, status, self.note, self.freedom)

    def mapped(self, function: Callable[[float], float]) -> "Estimate":
        """Through a monotonic function, such as a logarithm, whose slope scales sigma."""
        if self.value is None:
            return self
        step = 1e-6 * (abs(self.value) or 1.0)
        value = function(self.value)
        slope = (function(self.value + step) - value) / step
        status = _FLIPPED.get(self.status, self.status) if slope < 0 else self.status
        return Estimate(value, self.sigma * slope, status, self.note, self.freedom)

    def plus(self, other: "Estimate") -> "Estimate":
        if self.is_measured and other.is_measured:
            return _propagated(self.number + other.number, [(1.0, self), (1.0, other)], self.note)
        (low, high), (other_low, other_high) = self.interval, other.interval
        return from_ends(low + other_low, high + other_high, _reason(self, other))

    def minus(self, other: "Estimate") -> "Estimate":
        return self.plus(other.scaled(-1))

    def over(self, other: "Estimate") -> "Estimate":
        """The ratio to a positive divisor. With a bound, the dividend must be positive too."""
        (low, high), (other_low, other_high) = self.interval, other.interval
        if self.is_measured and other.is_measured and other_low > 0:
            ratio = self.number / other.number
            slopes = [(1 / other.number, self), (ratio / other.number, other)]
            return _propagated(ratio, slopes, self.note)
        least = low / other_high if low > 0 and 0 < other_high < math.inf else -math.inf
        most = high / other_low if other_low > 0 else math.inf
        return from_ends(least, most, _reason(self, other) or "the divisor may be zero")

    def less_in_quadrature(self, other: "Estimate") -> "Estimate":
        """√(a² − b²), of two sizes that add as powers do: noises, jitters and rise times."""
        return self._squared().minus(other._squared()).root()

    def root(self) -> "Estimate":
        """Of a variance. One that may be zero gives an upper bound."""
        low, high = self.interval
        if low <= 0:
            return from_ends(-math.inf, math.sqrt(max(high, 0.0)), self.note)
        root = math.sqrt(self.number)
        # The root is steeper below the value than above, so the lower end sets the interval.
        slope = 1 / (root + math.sqrt(low))
        return replace(self, value=root, sigma=self.sigma * slope)

    def _squared(self) -> "Estimate":
        return self.mapped(lambda size: max(size, 0.0) ** 2)


_FLIPPED: dict[Status, Status] = {"at_least": "at_most", "at_most": "at_least"}


def at_least(bound: float, note: str = "") -> Estimate:
    return Estimate(bound, status="at_least", note=note)


def at_most(bound: float, note: str = "") -> Estimate:
    return Estimate(bound, status="at_most", note=note)


def not_measurable(reason: str) -> Estimate:
    return Estimate(None, note=reason)


def from_ends(low: float, high: float, note: str = "") -> Estimate:
    """The estimate whose 95% interval is this one. An open end makes it a bound."""
    if math.isfinite(low) and math.isfinite(high):
        return Estimate((low + high) / 2, sigma_within((high - low) / 2), note=note)
    if math.isfinite(low):
        return at_least(low, note)
    return at_most(high, note) if math.isfinite(high) else not_measurable(note)


def sample_mean(values: Array | Sequence[float], independent: float | None = None) -> Estimate:
    """Of repeated readings. `independent` is their effective number, where they are correlated."""
    values = np.asarray(values, float).ravel()
    if len(values) < 2:
        return not_measurable("one reading tells nothing of its own error")
    count = len(values) if independent is None else min(max(independent, 1.0), len(values))
    sigma = values.std(ddof=1) / math.sqrt(count)
    return Estimate(values.mean(), sigma, freedom=max(count - 1, 1.0))


def mean(estimates: Iterable[Estimate]) -> Estimate:
    """The plain mean, as of a figure at several places."""
    first, *others = estimates
    total = first
    for other in others:
        total = total.plus(other)
    return total.scaled(1 / (1 + len(others)))


def weighted_mean(estimates: Iterable[Estimate]) -> Estimate:
    """Of readings of one quantity, by inverse variance; if none is measured, what the bounds share.

    Readings that scatter more than their errors allow widen the result by the Birge ratio.
    """
    listed = list(estimates)
    measured = [each for each in listed if each.is_measured]
    if not measured:
        lows, highs = zip(*(each.interval for each in listed), strict=True)
        if max(lows) > min(highs):
            return not_measurable("the readings contradict each other")
        return from_ends(max(lows), min(highs), _reason(*listed))
    values = np.array([each.number for each in measured])
    weights = np.maximum([each.sigma for each in measured], 1e-12) ** -2.0
    value = float(weights @ values / weights.sum())
    chi_squared = weights @ (values - value) ** 2 / max(len(measured) - 1, 1)
    shares = weights / weights.sum() * math.sqrt(max(chi_squared, 1.0))
    return _propagated(value, list(zip(shares, measured, strict=True)), measured[0].note)


def largest(estimates: Iterable[Estimate]) -> Estimate:
    """The worst of n, where more is worse. One that may be larger still makes it a lower bound."""
    listed = list(estimates)
    lows, highs = zip(*(each.interval for each in listed), strict=True)
    low, high = max(lows), max(highs)
    measured = [each for each in listed if each.is_measured]
    if not measured or math.isinf(high):
        deciding = max(listed, key=lambda each: each.interval[::-1])
        return from_ends(low, high, deciding.note)
    top = max(measured, key=lambda each: each.number)
    # A rival with a wider interval, or an upper bound above the value, may be the true worst.
    reach = max(high - top.number, top.half_width)
    return replace(top, sigma=reach / coverage_factor(top.freedom))


def least(estimates: Iterable[Estimate]) -> Estimate:
    """The worst of n, where less is worse."""
    return largest(each.scaled(-1) for each in estimates).scaled(-1)


def _propagated(value: float, slopes: list[tuple[float, Estimate]], note: str) -> Estimate:
    shares = [(abs(slope) * each.sigma, each) for slope, each in slopes]
    sigma = math.hypot(*(share for share, _ in shares))
    return Estimate(value, sigma, note=note, freedom=_pooled_freedom(sigma, shares))


def _pooled_freedom(sigma: float, shares: list[tuple[float, Estimate]]) -> float:
    if not 0 < sigma < math.inf:
        return math.inf
    inverse = sum((share / sigma) ** 4 / each.freedom for share, each in shares)
    return 1 / inverse if inverse > 1e-9 else math.inf


def _reason(*operands: Estimate) -> str:
    """Why a result is no more than a bound: the note of the first operand that is not measured."""
    return next((each.note for each in operands if not each.is_measured and each.note), "")


def _joined(first: str, second: str) -> str:
    return "; ".join(dict.fromkeys(note for note in (first, second) if note))
