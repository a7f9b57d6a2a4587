"""What age bands cost: the compartments against agents who have birthdays, and one-year bands."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from hcvpolicy.agents.twin.rules import band_widths
from hcvpolicy.agents.twin.runs import Runs, Twin
from hcvpolicy.calibration.crosscheck_verdict import mean_and_error
from hcvpolicy.compartments.evaluation import Evaluation, evaluate
from hcvpolicy.compartments.model import policy_rows
from hcvpolicy.game.market import Market, open_markets
from hcvpolicy.game.pool import Pool
from hcvpolicy.game.solution import Solution
from hcvpolicy.game.table import OutcomeTable
from hcvpolicy.game.terms import Terms
from hcvpolicy.scenario.compartmental import CompartmentalScenario
from hcvpolicy.scenario.compartmental_keys import MAX_BANDS
from hcvpolicy.scenario.policy import Policy
from hcvpolicy.scenario.rate_tables import Array
from hcvpolicy.scenario.states import GROUPS, HEALTH
from hcvpolicy.scenario.tables import SEXES

MATERIAL = 0.05
BREAK_EVEN = "break_even"
_START_STATE = "initial_by_year_of_age.csv"
_PRICED = ("benefit", "treated", "cured", "screening_cost", "tests")


@dataclass(frozen=True)
class Shift:
    """One number three ways. The agents give no price that is not a tie between two policies."""

    bands: float
    one_year_bands: float
    true_ages: float | None
    standard_error: float | None

    def error_of(self, value: float) -> float | None:
        """How far `value` is from the best figure we have, as a share of that figure."""
        best = self.one_year_bands if self.true_ages is None else self.true_ages
        return value / best - 1 if best else None

    @property
    def is_clear(self) -> bool:
        """Whether the agents are precise enough to tell a material error from none."""
        best = self.one_year_bands if self.true_ages is None else self.true_ages
        return 3 * (self.standard_error or 0.0) < MATERIAL * abs(best)

    def to_dict(self) -> dict[str, Any]:
        return vars(self) | {
            "error_of_bands": self.error_of(self.bands),
            "error_of_one_year_bands": self.error_of(self.one_year_bands),
        }


@dataclass(frozen=True)
class TrueAges:
    outcomes: Mapping[Policy, Mapping[str, Shift]]
    prices: Mapping[str, Shift]
    """By contract; for a policy that was given, its break-even price."""
    finer: CompartmentalScenario

    def largest_error(self, *, finer: bool = False) -> tuple[str, float]:
        """The outcome or "price" that bands move most, among those measured clearly."""
        named = [pair for shifts in self.outcomes.values() for pair in shifts.items()]
        named += [("price", shift) for shift in self.prices.values()]
        errors = [
            (name, shift.error_of(shift.one_year_bands if finer else shift.bands) or 0.0)
            for name, shift in named
            if shift.is_clear
        ]
        return max(errors, key=lambda pair: abs(pair[1]), default=("life_years", 0.0))

    def to_dict(self) -> dict[str, Any]:
        return {
            "checks": [
                {"policy": policy.to_dict(), "outcomes": {n: s.to_dict() for n, s in row.items()}}
                for policy, row in self.outcomes.items()
            ],
            "prices": {name: shift.to_dict() for name, shift in self.prices.items()},
            "largest_error_of_bands": self.largest_error()[1],
            "largest_error_of_one_year_bands": self.largest_error(finer=True)[1],
        }


def one_year_bands(scenario: CompartmentalScenario) -> CompartmentalScenario:
    """The scenario with a band for each year of age, and each band's people spread evenly."""
    widths = band_widths(scenario.bands)
    people = np.repeat(scenario.initial / widths, widths, axis=-1)
    last = people.shape[-1] - 1
    for rates in scenario.by_year_of_age.values():
        changes = np.diff(rates.reshape(-1, rates.shape[-1])).any(axis=0)
        last = max(last, 1 + int(np.flatnonzero(changes).max(initial=0)))
    last = min(last, MAX_BANDS - 1)
    if people.shape[-1] > last + 1:
        people = np.add.reduceat(people, np.arange(last + 1), axis=-1)
    rows = [
        f"{GROUPS[group]},{SEXES[sex]},{age},{HEALTH[state]},{people[group, state, sex, age]:.12g}"
        for group, state, sex, age in np.argwhere(people)
    ]
    table = "\n".join(["group,sex,age,state,people", *rows, ""]).encode()
    files = scenario.source.files | {_START_STATE: table}
    copy = replace(scenario, source=replace(scenario.source, files=files, _tables={}))
    return copy.with_values(
        {"population.age_bands": list(range(last + 1)), "population.initial": _START_STATE}
    )


def with_true_ages(
    twin: Twin, scale: float, evaluations: Sequence[Evaluation], solution: Solution | None
) -> TrueAges:
    """`evaluations` are of the policies checked, and `solution` is where they came from, if any."""
    scenario, finer = twin.scenario, one_year_bands(twin.scenario)
    ties = _ties(solution) if solution else {}
    policies = [Policy(), *(e.policy for e in evaluations), *(p for t in ties.values() for p in t)]
    runs = twin.run(list(dict.fromkeys(policies)), scale, true_ages=True, batch=2)
    twin.progress("Running one-year bands", 0, None)
    outcomes = {}
    for evaluation in evaluations:
        row, fine = runs.policies.index(evaluation.policy), evaluate(finer, evaluation.policy)
        outcomes[evaluation.policy] = {
            name: Shift(value, fine.outcomes[name], *mean_and_error(runs.outcomes[name][:, row]))
            for name, value in evaluation.outcomes.items()
        }
    if solution is None:
        return TrueAges(outcomes, _break_even(runs, outcomes[evaluations[0].policy]), finer)

    markets = open_markets(list(solution.equilibria), Terms.of(scenario))
    menu = Pool(finer).evaluate(policy_rows(_best_responses(solution)))[1]
    prices = {}
    for name, market in markets.items():
        agents = _price_of_tie(market, runs, ties[name]) if name in ties else (None, None)
        fine_price = market.outcome(market.envelope(menu)).price
        prices[name] = Shift(solution.equilibria[name].price, float(fine_price), *agents)
    return TrueAges(outcomes, prices, finer)


def _best_responses(solution: Solution) -> list[Policy]:
    """The baseline, and every policy that the country would choose at some price."""
    policies = [Policy(), *(deal.policy for deal in solution.equilibria.values())]
    for row in solution.tables["best_responses"].itertuples():
        policies.append(solution.respond(row.contract, (row.price_from + row.price_to) / 2).policy)
    return list(dict.fromkeys(policies))


def _ties(solution: Solution) -> dict[str, tuple[Policy, Policy]]:
    """For each price that a tie sets, the policy chosen and the one that a rise would bring."""
    scenario, ties = solution.scenario, {}
    markets, pool = open_markets(list(solution.equilibria), Terms.of(scenario)), Pool(scenario)
    for name, deal in solution.equilibria.items():
        if deal.at_max_price or not deal.treated:
            continue
        pair = deal.policy, solution.respond(name, deal.price * (1 + 1e-6)).policy
        value, units = _lead(markets[name], pool.evaluate(policy_rows(pair))[1])
        if units > 0 and math.isclose(value / units, deal.price, rel_tol=1e-4):
            ties[name] = pair
    return ties


def _lead(market: Market, pair: OutcomeTable) -> tuple[float, float]:
    """How much more the first of two policies is worth, and how many more units it pays for."""
    lines = market.contract.lines(pair, market.terms)
    return float(lines.value[0] - lines.value[1]), float(lines.units[0] - lines.units[1])


def _price_of_tie(
    market: Market, runs: Runs, pair: Sequence[Policy]
) -> tuple[float | None, float | None]:
    rows, no_years = [runs.policies.index(policy) for policy in pair], np.zeros((2, 0, 2, 2))
    leads = [
        _lead(
            market,
            OutcomeTable(**{n: runs.outcomes[n][run, rows] for n in _PRICED}, by_year=no_years),
        )
        for run in range(len(runs))
    ]
    return _ratio(*np.transpose(leads))


def _break_even(runs: Runs, shifts: Mapping[str, Shift]) -> dict[str, Shift]:
    """The price at which a policy, with the country paying for screening, only just pays."""
    benefit, cost, treated = (shifts[name] for name in ("benefit", "screening_cost", "treated"))
    if not (treated.bands and treated.one_year_bands):
        return {}
    own = {name: values[:, -1] for name, values in runs.outcomes.items()}
    shift = Shift(
        (benefit.bands - cost.bands) / treated.bands,
        (benefit.one_year_bands - cost.one_year_bands) / treated.one_year_bands,
        *_ratio(own["benefit"] - own["screening_cost"], own["treated"]),
    )
    return {BREAK_EVEN: shift}


def _ratio(above: Array, below: Array) -> tuple[float | None, float | None]:
    """The ratio of two means, and its standard error by the delta method."""
    if below.mean() <= 0:
        return None, None
    ratio = float(above.mean() / below.mean())
    return ratio, mean_and_error(above - ratio * below)[1] / float(below.mean())
