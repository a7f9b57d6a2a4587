"""The rules of the game, other than the price that the company names."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Terms:
    max_price: float
    production_cost: float = 0.0
    bargaining_power: float = 1.0
    """The company's weight in a Nash bargain. At 1 it names its terms."""
    tiers: tuple[tuple[float, float], ...] = ()
    """From each count of courses on, the share of the price that a course costs."""
    spending_cap: float | None = None
    yearly_budget: float | None = None
    generic_year: int | None = None
    """Years from the start until a generic is on sale, at `generic_price`."""
    generic_price: float = 0.0

    @property
    def need_years(self) -> bool:
        return self.yearly_budget is not None or self.generic_year is not None
