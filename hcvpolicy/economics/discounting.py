"""One convention for the whole package: a value at time t is worth (1 + rate)^-t."""

import math


def continuous_rate(discount_rate: float) -> float:
    """The rho for which exp(-rho t) equals (1 + discount_rate)^-t."""
    return math.log1p(discount_rate)
