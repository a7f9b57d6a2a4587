"""Rate tables by sex and age, and the start state, as arrays over the model's bands."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from hcvpolicy.errors import InputError
from hcvpolicy.scenario.schema import MAX_RATE
from hcvpolicy.scenario.source import Source
from hcvpolicy.scenario.states import GROUPS, HEALTH, STAGES
from hcvpolicy.scenario.tables import SEXES, Row

Array = NDArray[np.float64]
OPEN_BAND_YEARS = 10


def band_means(by_year: Array, bands: Sequence[int]) -> Array:
    """The mean over each band's years of age, which run along the last axis."""
    end = bands[-1] + OPEN_BAND_YEARS
    return np.add.reduceat(by_year[..., :end], bands, axis=-1) / np.diff([*bands, end])


def rates_by_year(
    source: Source, key: str, given: str | float, years: int, *, by_stage: bool = False
) -> Array:
    """A rate for each [stage,] sex and year of age. A row holds up to the next row's age."""
    rates = np.empty((len(STAGES) if by_stage else 1, len(SEXES), years))
    if isinstance(given, str):
        table = source.table(key, given, ["stage"] * by_stage + ["sex", "age", "rate"])
        rows: dict[tuple[int, ...], Row] = {}
        for row in table.rows:
            _add_once(
                rows, (row.choice("stage", STAGES) if by_stage else 0, row.sex(), row.age()), row
            )
        for stage, sex in np.ndindex(rates.shape[:2]):
            if (stage, sex, 0) not in rows:
                whom = f"{STAGES[stage]}, {SEXES[sex]}" if by_stage else SEXES[sex]
                raise InputError(
                    table.file,
                    f"the row for {whom}, age 0 is missing",
                    "Add it: each row holds from its age up to the next row's",
                )
        for (stage, sex, age), row in sorted(rows.items()):
            rates[stage, sex, age:] = row.number("rate", high=MAX_RATE)
    else:
        rates[:] = given
    return rates if by_stage else rates[0]


def start_state(source: Source, reference: str, bands: Sequence[int]) -> Array:
    """People by group, health state, sex and band."""
    table = source.table(
        "population.initial", reference, ["group", "sex", "age", "state", "people"]
    )
    people = np.zeros((len(GROUPS), len(HEALTH), len(SEXES), len(bands)))
    band_of = {age: band for band, age in enumerate(bands)}
    rows: dict[tuple[int, ...], Row] = {}
    for row in table.rows:
        age = row.age()
        if age not in band_of:
            raise InputError(
                row.place("age"),
                f"no band starts at age {age}",
                f"Use the first ages in population.age_bands: {', '.join(map(str, bands))}",
            )
        cell = (row.choice("group", GROUPS), row.choice("state", HEALTH), row.sex(), band_of[age])
        _add_once(rows, cell, row)
        people[cell] = row.number("people", high=1e11)
    if not people.any():
        raise InputError(table.file, "the population is empty", "Add rows with people above 0")
    return people


def _add_once(rows: dict[tuple[int, ...], Row], cell: tuple[int, ...], row: Row) -> None:
    if cell in rows:
        raise InputError(row.place(), f"this repeats row {rows[cell].line}", "Keep one of the two")
    rows[cell] = row
