"""Synthetic national surveys. Their shapes recall real ones; their figures are not evidence.

None comes from the model. Each round has antibody prevalence in per cent by age group for women
and men, the share of those with RNA, and the people tested in each sex and age group.
"""

from typing import NamedTuple

import numpy as np
from scipy.stats import beta

ANTIBODY, RNA = "antibody_prevalence", "prevalence"


class Round(NamedTuple):
    year: int
    ages: list  # each group's first age, then one past the last age, or None for an open group
    women: list
    men: list
    viraemic: float
    tested: int


class Survey(NamedTuple):
    country: str
    rounds: list
    measures: tuple = (ANTIBODY, RNA)
    as_counts: bool = False  # or else as a report prints it: per cent to a decimal, and an interval


STEEP_EARLIER = Round(
    2008, [*range(15, 61, 5)],
    [2.7, 5, 4.5, 10, 13, 21, 24, 28, 35], [5.5, 4.5, 8, 13.5, 14.5, 25, 34, 48, 44], 0.67, 620,
)  # fmt: skip
STEEP = Round(
    2015, [1, *range(5, 61, 5)],
    [0.3, 0.3, 0.4, 0.8, 2.5, 3.5, 5.5, 7, 10, 14, 24, 28],
    [0.5, 0.6, 0.9, 1.2, 4, 5.5, 9, 10, 14, 19, 32, 42], 0.69, 1100,
)  # fmt: skip
SURVEYS = {
    "steep rise with age": Survey("Egypt", [STEEP]),
    "steep rise, adults, RNA": Survey("Egypt", [STEEP_EARLIER], (RNA,)),
    "steep rise, two rounds": Survey("Egypt", [STEEP_EARLIER, STEEP]),
    "birth cohort peak": Survey("USA", [Round(
        2001, [6, 20, 30, 35, 40, 45, 50, 55, 60, None],
        [0.05, 0.3, 1.2, 1.8, 2.7, 2.5, 1, 0.6, 0.7], [0.05, 0.5, 1.5, 3, 5.5, 7, 3.5, 1.2, 1],
        0.78, 1500,
    )], (ANTIBODY,)),
    "peak in young men": Survey("Georgia", [Round(
        2015, [18, 30, 40, 50, 60, None], [1.5, 2.5, 4.5, 3.5, 5.4], [3.5, 15, 22.7, 11, 8.5],
        0.7, 700,
    )]),
    "high in children": Survey("Pakistan", [Round(
        2008, [0, 5, 20, 30, 40, 50, 60, None],
        [1.8, 2, 4.5, 7.5, 10.5, 11, 9], [2, 2.1, 4.3, 8, 10, 10.5, 11], 0.72, 3500,
    )], (ANTIBODY,), as_counts=True),
    "half of the oldest women": Survey("Mongolia", [Round(
        2013, [10, 20, 30, 40, 50, 60, 70, None],
        [0.8, 2.5, 8, 17, 31, 46, 55], [1, 2, 6, 12, 21, 31, 38], 0.7, 500,
    )]),
    "rare, with zero counts": Survey("Netherlands", [Round(
        2016, [0, 15, 30, 45, 60, 80],
        [0.001, 0.03, 0.15, 0.25, 0.15], [0.001, 0.05, 0.3, 0.5, 0.2], 0.6, 700,
    )], as_counts=True),
    "mass screening, narrow intervals": Survey("Rwanda", [Round(
        2018, [*range(15, 81, 5), None],
        [0.7, 0.9, 1.3, 1.7, 2.2, 2.6, 3.6, 5.1, 7.4, 11, 15, 20, 24, 27],
        [0.8, 1.2, 1.9, 2.3, 2.5, 3.1, 3.7, 4.6, 6.6, 9.5, 13, 18, 22, 26], 0.6, 30_000,
    )], (ANTIBODY,), as_counts=True),
    "jagged, narrow intervals": Survey("Egypt", [Round(
        2017, [*range(15, 61, 5)],
        [2.7, 5.5, 4.2, 11, 10, 22, 21, 30, 33], [5.5, 4.2, 8.5, 14, 13, 24, 36, 49, 41],
        0.67, 4000,
    )], (RNA,)),
    "after mass treatment": Survey("Georgia", [Round(
        2021, [5, 18, 30, 40, 50, 60, None], [0.01, 0.6, 2, 3.5, 4.5, 5], [0.01, 1, 8, 21, 19, 9],
        0.27, 700,
    )]),
}  # fmt: skip


def write_survey(survey, path, seed=0):
    """Sample the survey, and write it as targets."""
    random = np.random.default_rng(seed)
    figures = "positives,tested" if survey.as_counts else "value,low,high"
    lines = [f"measure,year,sex,age_from,age_to,{figures}"]
    for year, ages, women, men, viraemic, tested in survey.rounds:
        for sex, profile in (("female", women), ("male", men)):
            for first, end, percent in zip(ages[:-1], ages[1:], profile, strict=True):
                found = {ANTIBODY: random.binomial(tested, percent / 100)}
                found[RNA] = random.binomial(found[ANTIBODY], viraemic)
                for measure in survey.measures:
                    count = found[measure]
                    cells = f"{count},{tested}" if survey.as_counts else _printed(count, tested)
                    lines.append(f"{measure},{year},{sex},{first},{end - 1 if end else ''},{cells}")
    path.write_text("\n".join(lines) + "\n")
    return path


def _printed(positives, tested):
    """The share and Jeffreys' interval."""
    ends = beta.ppf([0.025, 0.975], positives + 0.5, tested - positives + 0.5)
    return ",".join(f"{share:.1%}" for share in (positives / tested, *ends))
