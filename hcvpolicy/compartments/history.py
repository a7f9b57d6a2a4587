"""The model run from the first year of its history, with no treatment.

The same code runs on NumPy, for one run with no compilation, and on JAX, for gradients.
"""

import math
from collections.abc import Callable, Mapping
from types import ModuleType
from typing import Any, NamedTuple

import numpy as np

from hcvpolicy.compartments import flows
from hcvpolicy.compartments.flows import share
from hcvpolicy.compartments.history_cells import age_cells, membership
from hcvpolicy.compartments.history_flows import CLEARED, PAST_EXPOSURE, network
from hcvpolicy.errors import InputError
from hcvpolicy.scenario.compartmental import CompartmentalScenario
from hcvpolicy.scenario.demography import interpolation
from hcvpolicy.scenario.rate_tables import Array
from hcvpolicy.scenario.states import DIAGNOSED, GROUPS, HEALTH, INFECTED, UNDIAGNOSED
from hcvpolicy.scenario.tables import SEXES

EVENTS = ("new_infections", "hcv_deaths")
FADING_YEARS = 10  # past exposure falls to nothing over the years before its last
STABLE_STEP = 2.5  # step x fastest rate; classic Runge-Kutta is unstable from 2.785
MAX_STEPS_PER_YEAR = 256


class Backend(NamedTuple):
    """An array library and its loop, which has the meaning of `jax.lax.scan`."""

    xp: ModuleType
    scan: Callable[..., Any]


def _loop(step: Callable[..., Any], carry: Any, rows: tuple[Any, ...]) -> tuple[Any, Any]:
    outputs = []
    for row in zip(*rows, strict=True):
        carry, output = step(carry, row)
        outputs.append(output)
    return carry, tuple(np.stack(column) for column in zip(*outputs, strict=True))


NUMPY = Backend(np, _loop)


class Years(NamedTuple):
    """The run as each year begins."""

    people: Any
    """[year, state, sex, cell]"""
    events: Any
    """[year, event, sex, cell], as yearly rates at that moment."""


class History:
    """Everything about a scenario's history that no real-valued input changes."""

    def __init__(
        self, scenario: CompartmentalScenario, last_year: int = 0, *, merged: bool = False
    ) -> None:
        inputs, demography = scenario.inputs, scenario.demography
        if inputs.history is None or demography is None:
            raise InputError(
                scenario.source.place("history"),
                "this is missing, and the start state is made by running the country's history",
                "Run `hcvpolicy new COUNTRY DIR`, then copy its [history] tables, demography.csv "
                "and births.csv into this scenario",
            )
        self.scenario, self.keys = scenario, inputs.history
        self.network = network(merged)
        self.years = np.arange(self.keys.first_year, max(last_year, inputs.start_year) + 1.0)
        self.cells = age_cells(self.keys.ageing, scenario.bands, self.years, inputs.start_year)
        self.people_by_age = demography.people_in(self.years)
        self.counts = self.people_by_age @ self.cells.members
        self._births = demography.births_in(self.years + 0.5)
        in_band = membership(scenario.bands)
        deaths = self.people_by_age * demography.mortality_in(self.years + 0.5)
        self._mortality = share(deaths @ in_band, self.people_by_age @ in_band)
        weighing = (rate for _, rate, _, _ in self.network.pressure_weights())
        self._rate_names = (
            *(rate for rate, _ in self.network.hazards),
            *dict.fromkeys(weighing),
            *("ageing", "births", "infected_births"),
        )

    def steps_per_year(self, values: Mapping[str, Any]) -> int:
        """The fewest steps that are stable at these values."""
        rates = self._rates(values, np)
        sources, hazards, _ = self.network.indices()
        leaving = np.eye(len(self.network.states))[sources].T @ np.eye(rates.shape[1])[hazards]
        leaving[:, self._rate_names.index("ageing")] = 1
        # Pressures are shares, and two groups that swap people relax at the sum of the two rates.
        fastest = np.tensordot(leaving, rates, (1, 1)).max() + min(
            values[f"injecting.moves.{move}"]
            for move in ("active_to_harm_reduction", "harm_reduction_to_active")
        )
        if not fastest <= STABLE_STEP * MAX_STEPS_PER_YEAR:
            raise InputError(
                self.scenario.source.label,
                f"the rates are too fast to run the history (one is {fastest:.3g} a year)",
                "Check that rates are per person and year, and not per 1,000 or per cent",
            )
        return max(1, math.ceil(fastest / STABLE_STEP))

    def run(self, values: Mapping[str, Any], steps: int, backend: Backend = NUMPY) -> Years:
        """Run at `values`, which are `scenario.values()` with any real numbers replaced."""
        xp = backend.xp
        slope, events = self._equations(values["injecting.uses_per_needle"], xp)
        known_year = self.keys.diagnosed_year or self.scenario.inputs.start_year
        diagnosing = (self.years == known_year) & ("history.diagnosed_share" in values)

        def one_year(people: Any, row: tuple[Any, ...]) -> tuple[Any, Years]:
            rates, counts, regroup, diagnose = row
            people = people * share(counts, people.sum(axis=0))  # stands in for migration
            wanted = values.get("history.diagnosed_share", 0.0)
            counted = people + diagnose * self._diagnoses(people, wanted, xp)

            def stage(carry: Any, weights: tuple[Any, ...]) -> tuple[Any, tuple[()]]:
                start, at, total = carry
                ahead, weight, last = weights
                change = slope(at, rates) / steps
                total = total + weight * change
                at = xp.where(last, total, start + ahead * change)
                return (xp.where(last, total, start), at, total), ()

            people = counted @ regroup
            happening = events(counted, rates)
            (people, _, _), _ = backend.scan(stage, (people,) * 3, _runge_kutta(steps))
            return people, Years(counted, happening)

        infected = xp.minimum(1.0, share(values["history.first_infected"], self.counts[0].sum()))
        mix = (1 - infected) * self._at(flows.NEWBORN) + infected * self._at(flows.NEWBORN_INFECTED)
        rows = (self._rates(values, xp), self.counts, self.cells.regroup, 1.0 * diagnosing)
        return Years(*backend.scan(one_year, mix * self.counts[0], rows)[1])

    def start_state(self, values: Mapping[str, Any], steps: int) -> Array:
        """People by group, health state, sex and band in the start year."""
        year = self.scenario.inputs.start_year - self.keys.first_year
        people = self.run(values, steps).people[year]
        by_age = share(people, self.counts[year]) @ self.cells.members[year].T
        by_band = by_age * self.people_by_age[year] @ membership(self.scenario.bands)
        state = np.zeros((len(GROUPS), len(HEALTH), *by_band.shape[1:]))
        for (group, health), count in zip(self.network.states, by_band, strict=True):
            state[GROUPS.index(group), HEALTH.index("S" if health == CLEARED else health)] += count
        return np.maximum(state, 0)

    def _at(self, state: flows.State) -> Array:
        return self.network.where((state.health,), (state.group,))[:, None, None]

    def _rates(self, values: Mapping[str, Any], xp: ModuleType) -> Any:
        """[year, rate, sex, cell]"""
        unscreened = xp.clip(values["history.blood_screening_year"] - self.years, 0, 1)
        risk = 1 + unscreened * (values["history.unscreened_risk_ratio"] - 1)
        then = {
            **values,
            "population.mortality": self._mortality,
            "medical.infection_factor": values["medical.infection_factor"] * risk[:, None, None],
            "programme.harm_reduction_scale_up": 1.0,
        }
        for sex, births in zip(SEXES, self._births.T, strict=True):
            then[f"population.births.{sex}"] = births[:, None, None]
        chronic = {key: values[key] for key in (f"disease.chronic_share.{sex}" for sex in SEXES)}
        named = flows.rates(then)
        cleared = flows.rates(then | {key: 1 - value for key, value in chronic.items()})
        named |= {f"{CLEARED}.{name}": rate for name, rate in cleared.items()}

        past, lasting = self._past_exposure(values, xp), xp.stack(list(chronic.values()))[:, None]
        youngest = np.eye(self.counts.shape[-1])[0]
        by_cell = {
            PAST_EXPOSURE: past * lasting,
            f"{CLEARED}.{PAST_EXPOSURE}": past * (1 - lasting),
            "ageing": named["ageing"] if self.keys.ageing == "bands" else 0.0,
            **{name: named[name][..., :1] * youngest for name in ("births", "infected_births")},
        }
        for name in self._rate_names:
            if name not in by_cell:
                by_band = xp.broadcast_to(named[name], self._mortality.shape)
                by_cell[name] = by_band @ self.cells.band_shares
        return xp.stack([xp.broadcast_to(by_cell[n], past.shape) for n in self._rate_names], 1)

    def _past_exposure(self, values: Mapping[str, Any], xp: ModuleType) -> Any:
        """[year, sex, cell]"""
        keys, year, age = self.keys.past_exposure, self.years[:, None] + 0.5, self.cells.middle_age

        def given(key: str) -> Any:
            return values[f"history.past_exposure.{key}"]

        def curve(key: str, at: Array, knots: tuple[float, ...]) -> Any:
            return xp.exp(interpolation(at, knots) @ xp.log(xp.asarray(given(key))))

        last_year = xp.minimum(given("last_year"), self.scenario.inputs.start_year)
        shape = xp.clip((last_year - year) / FADING_YEARS, 0, 1)
        shape = shape * curve("by_year", year, keys.years) * curve("by_age", age, keys.ages)
        by_sex = [
            given(f"rate.{sex}") * curve(f"by_birth_year.{sex}", year - age, keys.birth_years)
            for sex in SEXES
        ]
        return -xp.expm1(-shape[:, None] * xp.stack(by_sex, 1))  # at most 1, so steps stay stable

    def _equations(self, uses_per_needle: int, xp: ModuleType) -> tuple[Any, Any]:
        net, row = self.network, self._rate_names.index
        sources, hazard_of, effects = net.indices()
        weights = net.pressure_weights()
        counting = np.stack([net.counting(event) for event in EVENTS])
        healthy, ill = self._at(flows.NEWBORN), self._at(flows.NEWBORN_INFECTED)

        def hazards(people: Any, rates: Any) -> tuple[Any, Any]:
            sums = dict.fromkeys(flows.PRESSURES, 0.0)
            for name, rate, everyone, infected in weights:
                both = xp.tensordot(np.stack([infected, everyone]), people, 1)
                sums[name] = sums[name] + (both * rates[row(rate)]).sum(axis=(1, 2))
            pressure = {name: share(both[0], both[1]) for name, both in sums.items()}
            pressure["needles"] = flows.needle_pressure(pressure["needles"], uses_per_needle)
            factors = xp.stack([pressure[name] if name else 1.0 for _, name in net.hazards])
            born_infected = rates[row("infected_births")] * pressure["mothers"]
            return rates[: len(net.hazards)] * factors[:, None, None], born_infected

        def slope(people: Any, rates: Any) -> Any:
            hazard, born_infected = hazards(people, rates)
            change = xp.tensordot(effects, hazard[hazard_of] * people[sources], 1)
            ageing = people * rates[row("ageing")]
            change = change + xp.roll(ageing, 1, axis=-1) - ageing
            return change + healthy * rates[row("births")] + (ill - healthy) * born_infected

        def events(people: Any, rates: Any) -> Any:
            hazard, born_infected = hazards(people, rates)
            totals = (xp.tensordot(counting, people, 1) * hazard).sum(axis=1)
            return xp.stack([totals[0] + born_infected, totals[1]])

        return slope, events

    def _diagnoses(self, people: Any, wanted: Any, xp: ModuleType) -> Any:
        """The change that meets the diagnosed share, as far as F4 allows: it is always known."""
        net, totals = self.network, people.sum(axis=(1, 2))
        missing = (wanted * net.where(INFECTED) - net.where(DIAGNOSED)) @ totals
        change = 0.0
        for sign, health in ((1, UNDIAGNOSED), (-1, DIAGNOSED[:-1])):
            moved = xp.clip(share(sign * missing, net.where(health) @ totals), 0, 1)
            change = change + moved * xp.tensordot(net.moving(health, sign > 0), people, 1)
        return change


def _runge_kutta(steps: int) -> tuple[Array, ...]:
    """For each stage: how far ahead the next one looks, its weight, and whether it ends a step."""
    stages = ([0.5, 0.5, 1, 0], [1 / 6, 1 / 3, 1 / 3, 1 / 6], [False, False, False, True])
    return tuple(np.tile(column, steps) for column in stages)
