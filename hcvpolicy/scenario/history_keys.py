"""The [history] and [calibration] keys of a scenario.toml. docs/calibration.md describes each."""

from itertools import pairwise
from typing import Annotated, Literal, Self

from pydantic import AfterValidator, Field, model_validator

from hcvpolicy.scenario.schema import (
    Amount,
    Flag,
    Number,
    Positive,
    Probability,
    Section,
    Text,
    Whole,
)

MAX_KNOTS = 40


def _rising(knots: tuple[float, ...]) -> tuple[float, ...]:
    if any(first >= second for first, second in pairwise(knots)):
        raise ValueError("the values do not rise. List them from the lowest to the highest")
    return knots


Year = Annotated[Number, Field(ge=1800, le=2200)]
WholeYear = Annotated[Whole, Field(ge=1900, le=2200)]
_SIZE = Field(min_length=1, max_length=MAX_KNOTS)
Years = Annotated[tuple[Year, ...], _SIZE, AfterValidator(_rising)]
Ages = Annotated[tuple[Amount, ...], _SIZE, AfterValidator(_rising)]
Factors = Annotated[tuple[Annotated[Positive, Field(le=1e6)], ...], _SIZE]


class ExposureRate(Section):
    female: Probability = 0.0
    male: Probability = 0.0


class CohortFactors(Section):
    female: Factors = (1.0,) * 9
    male: Factors = (1.0,) * 9


class PastExposure(Section):
    """Unsafe care that has since ended: a yearly hazard, times three curves through knots."""

    rate: ExposureRate = Field(default_factory=ExposureRate)
    last_year: Year = 2010
    years: Years = (1950, 1965, 1980, 1995)
    by_year: Factors = (1.0,) * 4
    ages: Ages = (0, 20, 40, 60)
    by_age: Factors = (1.0,) * 4
    birth_years: Years = tuple(range(1925, 2006, 10))
    by_birth_year: CohortFactors = Field(default_factory=CohortFactors)

    @model_validator(mode="after")
    def _one_factor_for_each_knot(self) -> Self:
        for name, factors, knots in (
            ("by_year", self.by_year, "years"),
            ("by_age", self.by_age, "ages"),
            ("by_birth_year.female", self.by_birth_year.female, "birth_years"),
            ("by_birth_year.male", self.by_birth_year.male, "birth_years"),
        ):
            if len(factors) != len(getattr(self, knots)):
                raise ValueError(
                    f"{name} has {len(factors)} values and {knots} has "
                    f"{len(getattr(self, knots))}. Give one factor for each of {knots}"
                )
        return self


class History(Section):
    """The run, with no treatment, that leads up to the start year."""

    first_year: WholeYear = 1950
    demography: Text
    births: Text
    ageing: Literal["cohorts", "bands"] = "cohorts"
    first_infected: Amount
    blood_screening_year: Year = 1992
    unscreened_risk_ratio: Annotated[Amount, Field(le=10_000)] = 1.0
    diagnosed_share: Probability | None = None
    diagnosed_year: WholeYear | None = None
    past_exposure: PastExposure = Field(default_factory=PastExposure)


class Free(Section):
    """An input to fit: its bounds, its prior, or both."""

    low: Amount | None = None
    high: Positive | None = None
    distribution: (
        Literal["uniform", "loguniform", "normal", "lognormal", "beta", "gamma"] | None
    ) = None
    mean: Positive | None = None
    sd: Positive | None = None
    scales: tuple[Text, ...] = ()
    """Other inputs that keep their ratio to this one."""

    @model_validator(mode="after")
    def _complete(self) -> Self:
        if self.distribution in (None, "uniform", "loguniform"):
            if self.mean is not None or self.sd is not None:
                raise ValueError(
                    "mean and sd need a distribution that takes them. "
                    'Add distribution = "lognormal", "normal", "beta" or "gamma"'
                )
            if self.low is None or self.high is None:
                raise ValueError(
                    "there are neither bounds nor a prior. Write { low = 1, high = 9 } or "
                    '{ distribution = "lognormal", mean = 3, sd = 2 }'
                )
            if self.distribution == "loguniform" and self.low == 0:
                raise ValueError("a loguniform prior cannot reach 0. Give low above 0")
        elif self.mean is None or self.sd is None:
            raise ValueError(f"a {self.distribution} prior needs mean and sd. Give both")
        elif self.distribution == "beta" and self.sd**2 >= self.mean * (1 - self.mean):
            raise ValueError(
                f"no beta distribution has mean {self.mean:g} and sd {self.sd:g}. "
                "Give a mean below 1, and sd squared below mean x (1 - mean)"
            )
        if self.low is not None and self.high is not None and self.low >= self.high:
            raise ValueError("low is not below high. Give the lower bound first")
        return self


class Calibration(Section):
    targets: Text | None = None
    draws: Text | None = None
    default_free: Flag = True
    free: dict[str, Free] = Field(default_factory=dict)
    fixed: tuple[Text, ...] = ()
