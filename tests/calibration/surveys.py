"""Synthetic national surveys. Their shapes recall real ones; their figures are not evidence.

None comes from the model. Each has antibody prevalence in per cent by age group for women and
men, the share of those with RNA, and the people tested in each sex and age group.
"""

from typing import NamedTuple

import numpy as np


class Survey(NamedTuple):
    country: str
    start_year: int
    year: int
    ages: list  # each group's first age, then one past the last age, or None for an open group
    women: list
    men: list
    viraemic: float
    tested: int


SURVEYS = {
    "steep rise with age": Survey(
        "Egypt", 2015, 2015, [1, *range(5, 61, 5)],
        [0.3, 0.3, 0.4, 0.8, 2.5, 3.5, 5.5, 7, 10, 14, 24, 28],
        [0.5, 0.6, 0.9, 1.2, 4, 5.5, 9, 10, 14, 19, 32, 42], 0.69, 1100,
    ),
    "birth cohort peak": Survey(
        "USA", 2012, 2006, [6, 20, 30, 40, 50, 60, 70, None],
        [0.05, 0.3, 0.9, 2.6, 2.2, 0.8, 0.5], [0.05, 0.5, 1.6, 5, 5.5, 1.4, 0.6], 0.76, 2500,
    ),
    "peak in young men": Survey(
        "Georgia", 2025, 2015, [18, 30, 40, 50, 60, None],
        [1.5, 2.5, 4.5, 3.5, 5.4], [3.5, 15, 22.7, 11, 8.5], 0.7, 700,
    ),
    "high in children, survey after the start": Survey(
        "Pakistan", 2005, 2008, [0, 5, 20, 30, 40, 50, 60, None],
        [1.8, 2, 4.5, 7.5, 10.5, 11, 9], [2, 2.1, 4.3, 8, 10, 10.5, 11], 0.72, 3500,
    ),
    "rare, with zero counts": Survey(
        "Netherlands", 2016, 2016, [0, 15, 30, 45, 60, 80],
        [0.001, 0.03, 0.15, 0.25, 0.15], [0.001, 0.05, 0.3, 0.5, 0.2], 0.6, 700,
    ),
}  # fmt: skip


def write_survey(survey, path, seed=0):
    """Sample the survey, and write its counts as targets."""
    random = np.random.default_rng(seed)
    lines = ["measure,year,sex,age_from,age_to,positives,tested"]
    for sex, profile in (("female", survey.women), ("male", survey.men)):
        for first, end, percent in zip(survey.ages, survey.ages[1:], profile, strict=False):
            antibody = random.binomial(survey.tested, percent / 100)
            rna = random.binomial(antibody, survey.viraemic)
            who = f"{survey.year},{sex},{first},{end - 1 if end else ''}"
            lines.append(f"antibody_prevalence,{who},{antibody},{survey.tested}")
            lines.append(f"prevalence,{who},{rna},{survey.tested}")
    path.write_text("\n".join(lines) + "\n")
    return path
