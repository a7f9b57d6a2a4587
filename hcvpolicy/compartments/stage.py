"""One Runge-Kutta stage for one block, unrolled from the flows when the kernel is compiled.

Python walks the flow tables once, at compile time, and leaves straight-line vector code with
no index arrays and no branches.
"""

from collections import defaultdict
from collections.abc import Iterator
from functools import cache
from typing import Any

from numba import types
from numba.extending import intrinsic

from hcvpolicy.compartments.flows import (
    FLOWS,
    NEWBORN,
    NEWBORN_INFECTED,
    PRESSURES,
    STATES,
    TREATMENTS,
    YEARLY_WEIGHTS,
    State,
)
from hcvpolicy.compartments.layout import FACTOR, RATE, STATE, SUM
from hcvpolicy.compartments.vectors import Memory, Vector
from hcvpolicy.scenario.states import GROUPS, HEALTH, INFECTED

Hazard = tuple[str, str | None]  # a rate, and the pressure that multiplies it


class _Sums(dict[Any, Vector]):
    def add(self, key: Any, term: Vector) -> None:
        self[key] = self[key] + term if key in self else term


def _derivatives(
    people: Memory, rates: Memory, factors: Memory, sums: _Sums
) -> Iterator[tuple[State, Vector]]:
    """Each state's rate of change, in the order of `HEALTH`. Adds the events to `sums`."""
    entering, leaving = defaultdict(list), defaultdict(list)
    for flow in FLOWS:
        leaving[flow.source].append(flow)
        entering[flow.target].append(flow)
    treatments = {treatment.source: treatment for treatment in TREATMENTS}
    ageing = rates[RATE["ageing"]]
    ageing_in = ageing.one_band_older(rates[RATE["ageing"] - len(RATE)])

    @cache
    def hazard(rate: str, pressure: str | None = None) -> Vector:
        value = rates[RATE[rate]]
        return value * factors.broadcast(FACTOR[pressure]) if pressure else value

    @cache
    def leaving_rate(hazards: tuple[Hazard, ...]) -> Vector:
        """Recursive, so that the states of one group share the sum of their common hazards."""
        if not hazards:
            return ageing + factors.broadcast(FACTOR["discount"])
        return leaving_rate(hazards[:-1]) + hazard(*hazards[-1])

    arrivals = _Sums()
    infected_births = hazard("infected_births", "mothers") * factors.broadcast(FACTOR["births"])
    arrivals.add(NEWBORN, hazard("births", "births") - infected_births)
    arrivals.add(NEWBORN_INFECTED, infected_births)
    sums.add("new_infections", infected_births)

    at_risk, courses = _Sums(), _Sums()
    for health in HEALTH:
        for group in GROUPS:
            state = State(group, health)
            for (cured, uncured, probability), count in list(courses.items()):
                if cured == state:
                    cures = count * hazard(probability)
                    arrivals.add(cured, cures)
                    arrivals.add(uncured, count - cures)
                    sums.add("treated", count)
                    sums.add("cured", cures)

            here = people[STATE[state]]
            change = ageing_in * here.one_band_older(people[STATE[state] - len(STATES)])
            if state in arrivals:
                change = change + arrivals[state]
            for flow in entering[state]:
                if flow.source != state:
                    change = change + hazard(flow.rate, flow.pressure) * people[STATE[flow.source]]
            exits = tuple((f.rate, f.pressure) for f in leaving[state] if f.target != state)
            change = change - leaving_rate(exits) * here
            for flow in leaving[state]:
                if flow.counts_as:
                    at_risk.add((flow.counts_as, flow.rate, flow.pressure), here)

            if treatment := treatments.get(state):
                # A covered state is empty, so its change is just the people who enter it.
                treated = change * hazard(treatment.covered)
                courses.add(
                    (treatment.cured, treatment.uncured, treatment.cure_probability), treated
                )
                change = change - treated
            yield state, change
    for (event, rate, pressure), count in at_risk.items():
        sums.add(event, count * hazard(rate, pressure))


def _emit(
    people: Memory,
    base: Memory,
    following: Memory,
    old_total: Memory,
    new_total: Memory,
    rates: Memory,
    factors: Memory,
    output: Memory,
) -> None:
    next_weight = factors.broadcast(FACTOR["next_weight"])
    sum_weight = factors.broadcast(FACTOR["sum_weight"])
    sums, by_group, by_health = _Sums(), _Sums(), _Sums()
    for state, change in _derivatives(people, rates, factors, sums):
        row = STATE[state]
        total, count = old_total[row] + sum_weight * change, base[row] + next_weight * change
        new_total[row], following[row] = total, count
        by_group.add((state.group, state.health in INFECTED), count)
        by_health.add(state.health, count)
        if state.group == GROUPS[-1]:
            for stock, weights in YEARLY_WEIGHTS.items():
                if state.health in weights:
                    sums.add(stock, by_health[state.health] * rates[RATE[weights[state.health]]])
    for group in GROUPS:
        infected = by_group[group, True]
        everyone = infected + by_group[group, False]
        sums.add("life_years", everyone)
        for pressure, weights in PRESSURES.items():
            if group in weights:
                sums.add(f"{pressure}.infected", infected * rates[RATE[weights[group]]])
                sums.add(f"{pressure}.people", everyone * rates[RATE[weights[group]]])
    for name, term in sums.items():
        output[SUM[name]] = output[SUM[name]] + term


def _advance_block(
    typing_context: Any,
    block: Any,
    people: Any,
    base: Any,
    following: Any,
    old_total: Any,
    new_total: Any,
    rates: Any,
    factors: Any,
    sums: Any,
) -> Any:
    """With k the rate of change of `people`, set in one block

        following = base + next_weight k
        new_total = old_total + sum_weight k

    and add to `sums` the events among `people` and the stocks of `following`. Neither output may
    be the same array as `people`.
    """
    arrays = (people, base, following, old_total, new_total, rates, factors, sums)

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        index = arguments[0]
        *states, rate_data, factor_data, sum_data = (
            Memory(builder, context.make_array(kind)(context, builder, value).data)
            for kind, value in zip(arrays, arguments[1:], strict=True)
        )
        now, start, after, old, new = (data.block(index, len(STATES)) for data in states)
        _emit(now, start, after, old, new, rate_data.block(index, len(RATE)), factor_data, sum_data)
        return context.get_dummy_value()

    return types.void(types.int64, *arrays), generate


advance_block: Any = intrinsic(_advance_block)
