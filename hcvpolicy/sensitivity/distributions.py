"""From a mean and sd, or a 95% interval, to a distribution."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from scipy import special, stats
from scipy.optimize import brentq

from hcvpolicy.scenario.schema import Spread
from hcvpolicy.scenario.uncertainty import UncertainInput
from hcvpolicy.scenario.uncertainty_keys import Z95

TAILS = (0.025, 0.975)
_LOG_SHAPES = (-4.0, 60.0)


def distribution_of(spread: Spread) -> Any:
    """A frozen SciPy distribution. A mean with an interval is kept, and the width gives the sd."""
    kind, mean, sd, low, high = spread.distribution, spread.mean, spread.sd, spread.low, spread.high
    if low is not None and high is not None:
        if mean is None:
            return _by_interval(kind, low, high)
        sd = (high - low) / (2 * Z95)
    assert mean is not None and sd is not None, "`uncertain_input` fills in a missing mean"
    if kind == "uniform":
        return stats.uniform(mean - math.sqrt(3) * sd, math.sqrt(12) * sd)
    if kind == "gamma":
        return stats.gamma((mean / sd) ** 2, scale=sd**2 / mean)
    if kind == "lognormal":
        variance = math.log1p((sd / mean) ** 2)
        return stats.lognorm(math.sqrt(variance), scale=mean * math.exp(-variance / 2))
    size = mean * (1 - mean) / sd**2 - 1
    return stats.beta(mean * size, (1 - mean) * size)


def _by_interval(kind: str, low: float, high: float) -> Any:
    """The distribution with 2.5% of its weight beyond each end."""
    if kind == "uniform":
        return stats.uniform(low, high - low)
    if kind == "lognormal":
        return stats.lognorm(math.log(high / low) / (2 * Z95), scale=math.sqrt(low * high))

    def through_high(log_shape: float) -> Any:
        shape = math.exp(log_shape)
        if kind == "gamma":
            return stats.gamma(shape, scale=high / special.gammaincinv(shape, TAILS[1]))
        log_other = brentq(lambda b: special.betainc(shape, math.exp(b), high) - TAILS[1], -40, 120)
        return stats.beta(shape, math.exp(log_other))

    def too_much_below(log_shape: float) -> float:
        return through_high(log_shape).cdf(low) - TAILS[0]

    first, last = _LOG_SHAPES
    while too_much_below(first) < 0:  # only a U-shaped beta needs less
        first -= 2
    end = next(x for x in np.arange(first + 2, last, 2.0) if too_much_below(x) < 0)
    return through_high(brentq(too_much_below, end - 2, end, xtol=1e-13))


@dataclass(frozen=True)
class Varied:
    """An uncertain input with its distribution, cut to the values that the input can take."""

    given: UncertainInput

    @property
    def name(self) -> str:
        return self.given.name

    @cached_property
    def _distribution(self) -> Any:
        return distribution_of(self.given.spread)

    @cached_property
    def _kept(self) -> Any:
        return self._distribution.cdf(np.array(self.given.allowed) / self.given.unit)

    @property
    def share_cut(self) -> float:
        return float(1 - (self._kept[1] - self._kept[0]))

    def quantiles(self, shares: Any) -> list[float]:
        spread = self.given.spread
        if self.given.is_whole and spread.distribution == "uniform" and spread.low is not None:
            low, high = self.ends  # rounding would give each end half a share
            return [min(low + int(share * (high - low + 1)), high) for share in shares]
        first, last = self._kept
        # Short of 1, where an unbounded distribution is infinite.
        shares = np.minimum(first + np.asarray(shares) * (last - first), 1 - 1e-12)
        return [self.rounded(x) for x in self._distribution.ppf(shares) * self.given.unit]

    def rounded(self, value: float) -> float:
        """Ten figures, so that a machine's last digit does not make a saved run a new one."""
        least, most = self.given.allowed
        value = min(max(float(f"{value:.10g}"), least), most)
        return round(value) if self.given.is_whole else value

    @cached_property
    def ends(self) -> tuple[float, float]:
        """The range as given or, for a mean and sd, the 95% interval."""
        spread, unit = self.given.spread, self.given.unit
        if spread.low is not None and spread.high is not None:
            return self.rounded(spread.low * unit), self.rounded(spread.high * unit)
        low, high = self.quantiles((0, 1) if spread.distribution == "uniform" else TAILS)
        return low, high

    def grid(self, points: int) -> list[float]:
        return sorted({self.rounded(x) for x in np.linspace(*self.ends, points)})

    def to_dict(self) -> dict[str, Any]:
        spread = self.given.spread
        return {
            "parameter": self.name,
            "base": self.given.base,
            "low": self.ends[0],
            "high": self.ends[1],
            "distribution": spread.distribution,
            "multiplier": self.given.is_factor,
            "status": spread.status,
            "note": spread.note,
        }
