"""Solving the pricing game for a scenario."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass
from typing import TYPE_CHECKING, Any

from hcvpolicy.errors import InputError, choose_from
from hcvpolicy.game.contracts import CONTRACTS, STANDARD_CONTRACTS
from hcvpolicy.game.envelope import Envelope, Point
from hcvpolicy.game.pool import Pool
from hcvpolicy.game.search import search
from hcvpolicy.game.space import PolicySpace
from hcvpolicy.game.terms import Terms
from hcvpolicy.results import Progress, Result, frame, silent
from hcvpolicy.scenario.compartmental import CompartmentalScenario
from hcvpolicy.scenario.loading import ScenarioLike, load_as
from hcvpolicy.scenario.policy import Policy, checked_amount

if TYPE_CHECKING:
    import pandas as pd

MAX_EXHAUSTIVE = 2_000_000


@dataclass(frozen=True)
class Deal:
    """A contract's terms, the country's answer, and what follows. Sums are discounted."""

    price: float
    company_profit: float
    country_gain: float
    treated: float
    threshold: float | None
    policy: Policy
    cured: float
    hcv_deaths_averted: float
    life_years_gained: float
    qalys_gained: float
    screening_cost: float
    at_max_price: bool


def deal_at(point: Point, pool: Pool, max_price: float) -> Deal:
    names = ("treated", "cured", "hcv_deaths_averted", "life_years_gained", "qalys_gained")
    return Deal(
        price=point.price,
        company_profit=point.company_profit,
        country_gain=point.country_gain,
        threshold=point.threshold,
        policy=pool.space.policy(pool.codes[point.row]),
        at_max_price=point.price == max_price and point.row != 0,
        **{name: float(pool.outcomes[name][point.row]) for name in (*names, "screening_cost")},
    )


@dataclass(frozen=True, repr=False, eq=False)
class Solution(Result):
    """Each contract's equilibrium or, if a price was given, the best response to it."""

    scenario: CompartmentalScenario
    equilibria: Mapping[str, Deal]
    responses: Mapping[str, Deal]
    exhaustive: bool
    policies_evaluated: int
    policies_possible: int
    _terms: Terms
    _pool: Pool
    _envelopes: Mapping[str, Envelope]

    def respond(self, contract: str, price: float) -> Deal:
        """The country's answer to a price up to `max_price`, with no further search."""
        point = CONTRACTS[contract].respond(self._envelopes[contract], price)
        return deal_at(point, self._pool, CONTRACTS[contract].top_price(self._terms))

    def _row(self, deal: Deal) -> dict[str, Any]:
        return asdict(deal) | {"policy": deal.policy.in_words(self.scenario.inputs.start_year)}

    @property
    def tables(self) -> dict[str, "pd.DataFrame"]:
        deals = self.responses or self.equilibria
        segments = [
            {
                "contract": name,
                "price_from": start,
                "price_to": end,
                **self._row(self.respond(name, (start + end) / 2)),
            }
            for name, envelope in self._envelopes.items()
            for start, end in zip(envelope.corners, envelope.corners[1:], strict=False)
        ]
        return {
            "responses" if self.responses else "equilibria": frame(
                [{"contract": name, **self._row(deal)} for name, deal in deals.items()]
            ),
            "best_responses": frame(segments),
        }

    def _content(self) -> dict[str, Any]:
        return {
            "scenario": self.scenario.name,
            "responses" if self.responses else "equilibria": {
                name: self._row(deal)
                | {"policy": deal.policy.to_dict(), "policy_in_words": self._row(deal)["policy"]}
                for name, deal in (self.responses or self.equilibria).items()
            },
            "exhaustive": self.exhaustive,
            "policies_searched": self.policies_evaluated,
            "policies_possible": self.policies_possible,
            "warnings": list(self.scenario.warnings()),
        }


def solve(
    scenario: ScenarioLike,
    *,
    contract: str | Sequence[str] | None = None,
    price: float | None = None,
    exhaustive: bool = False,
    progress: Progress = silent,
) -> Solution:
    """Find each contract's equilibrium, or with `price` the country's best response to it."""
    scenario = load_as(CompartmentalScenario, scenario)
    names = [contract] if isinstance(contract, str) else list(contract or STANDARD_CONTRACTS)
    for name in names:
        if name not in CONTRACTS:
            raise InputError("contract", f"'{name}' is unknown", choose_from(name, CONTRACTS))
    price = None if price is None else checked_amount("price", price)
    terms = Terms(scenario.inputs.search.max_price, scenario.inputs.economics.production_cost)
    space = PolicySpace(scenario)
    if exhaustive and space.size() > MAX_EXHAUSTIVE:
        raise InputError(scenario.source.place("search"), "too many", "Leave it out")
    pool = Pool(scenario)
    if exhaustive:
        pool.add(space.everything(), progress)
    else:
        search(pool, [(CONTRACTS[name], terms) for name in names], progress)
    envelopes = {name: CONTRACTS[name].envelope(pool.table, terms) for name in names}
    deals = {
        name: deal_at(
            CONTRACTS[name].equilibrium(envelope, terms)
            if price is None
            else CONTRACTS[name].respond(envelope, price),
            pool,
            CONTRACTS[name].top_price(terms),
        )
        for name, envelope in envelopes.items()
    }
    equilibria, responses = (deals, {}) if price is None else ({}, deals)
    return Solution(
        scenario, equilibria, responses, exhaustive, len(pool), space.size(), terms, pool, envelopes
    )
