"""Proving that no plan meets the constraints, and finding those that are to blame."""

from collections.abc import Collection
from dataclasses import replace

from hcvpolicy.allocation.constraints import Problem
from hcvpolicy.allocation.optimiser import upper_bound
from hcvpolicy.allocation.search import Search


def _impossible(problem: Problem, keys: Collection[str], last_year: int) -> bool:
    """If QALYs count for nothing, any feasible plan scores 0. So a bound below 0 is a proof."""
    labels = problem.constraints.labels
    rows = [i for i, label in enumerate(labels) if label.key in keys and label.year <= last_year]
    if not (problem.constraints.limits[rows] < 0).any():  # with no minimum, doing nothing will do
        return False
    part = replace(problem, constraints=problem.constraints.only(rows))
    search = Search(part, by_sex=True)
    prices = search.relaxed(1e-3, worth=0.0).prices / search.row_units
    return upper_bound(part, search.mix, prices, splits=1000, worth=0.0) < 0


def conflict(problem: Problem) -> tuple[list[str], int] | None:
    """Keys that provably cannot all hold, each needed for the proof, and the year it shows by."""
    keys = list(dict.fromkeys(label.key for label in problem.constraints.labels))
    years = max(label.year for label in problem.constraints.labels)
    if not _impossible(problem, keys, years):
        return None
    year = next(year for year in range(1, years + 1) if _impossible(problem, keys, year))
    for key in list(keys):
        rest = [other for other in keys if other != key]
        if _impossible(problem, rest, year):
            keys = rest
    return keys, year
