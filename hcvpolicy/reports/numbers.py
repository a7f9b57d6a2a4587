"""Numbers as an analyst would read them aloud."""

import math

_SYMBOLS = {"USD": "$", "EUR": "€", "GBP": "£"}


def count(value: float) -> str:
    """Whole numbers from 100 up, and three figures below that."""
    return f"{value:,.0f}" if abs(value) >= 100 else f"{value + 0.0:.3g}"


def money(value: float, currency: str) -> str:
    """For example $97,512, $43.2M or INR 1,533M."""
    size = abs(float(value))
    if size >= 1e6:
        digits = f"{size / 1e6:,.{max(0, 2 - int(math.log10(size / 1e6)))}f}M"
    else:
        digits = f"{size:,.0f}" if size >= 100 or round(size, 2).is_integer() else f"{size:.2f}"
    sign = "-" if value <= -0.005 else ""
    return f"{sign}{_SYMBOLS.get(currency, currency + ' ')}{digits}"


def percent(share: float, decimals: int = 0) -> str:
    return f"{share:.{decimals}%}"


def label(name: str) -> str:
    """A key such as hcv_deaths_averted as a heading."""
    words = name.replace("_", " ").replace("hcv", "HCV").replace("qalys", "QALYs")
    return words[:1].upper() + words[1:]
