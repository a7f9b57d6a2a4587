"""The compiled kernel: policies in, discounted tallies out.

It steps the discounted population exp(-rho t) x(t) with classic Runge-Kutta. Such a method keeps
linear invariants, and "tallies so far plus what the absorbing chain still expects" is one as long
as nobody is born or infected. So the step's error enters the totals only through births,
infections and the campaign, however fast checkups and moves between groups are.
"""

import math
import zlib
from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numba.extending import register_jitable

from hcvpolicy.compartments import flows
from hcvpolicy.compartments.chain import TREATMENT_OF, years_left
from hcvpolicy.compartments.layout import FACTOR, LANES, RATE, STATE, STOCKS, SUM, TALLY
from hcvpolicy.compartments.stage import advance_block
from hcvpolicy.native import compiled
from hcvpolicy.scenario.rate_tables import Array
from hcvpolicy.scenario.states import GROUPS, HEALTH, UNDIAGNOSED

# Columns of a policy: 5 age limits, 4 checkup rates, and the campaign's year and size.
CHECKUP_RATES, CAMPAIGN_YEAR, CAMPAIGN_TESTS = 5, 9, 10
NEGATIVE_TOLERANCE = 1e-12  # of the population; rounding alone goes a little below 0

# Numba freezes plain numbers and arrays, but cannot look names up in a dict.
_COVERED, _COVERED_ACTIVE, _CHECKUP = (
    RATE[f"{n}.F0"] for n in ("covered", "covered_active", "checkup")
)
_FIRST_AGE, _IS_SCREENED = RATE["first_age"], RATE[f"is_screened.{GROUPS[0]}"]
_TREATED, _CURED, _TESTS = TALLY["treated"], TALLY["cured"], TALLY["tests"]
_DONORS, _NEEDLES, _MOTHERS = (FACTOR[name] for name in flows.PRESSURES)
_DONOR_SUMS, _NEEDLE_SUMS, _MOTHER_SUMS = (SUM[f"{name}.infected"] for name in flows.PRESSURES)
_BIRTHS, _DISCOUNT = FACTOR["births"], FACTOR["discount"]
_NEXT_WEIGHT, _SUM_WEIGHT = FACTOR["next_weight"], FACTOR["sum_weight"]
_STOCKS, _SUMS, _FACTORS, _TALLIES = len(STOCKS), len(SUM), len(FACTOR), len(TALLY)
_GROUPS, _HEALTH, _STATES = len(GROUPS), len(HEALTH), len(STATE)
_FOUND_BY_TEST = np.array([(HEALTH.index(u), HEALTH.index(f"D{u[1] * 2}")) for u in UNDIAGNOSED])

_inner = register_jitable(error_model="numpy")
_share, _needle_pressure = _inner(flows.share), _inner(flows.needle_pressure)


class Setting(NamedTuple):
    bands: int
    horizon: float
    steps_per_year: int
    discount: float
    uses_per_needle: int
    treat_active_injectors: bool


@_inner
def _aligned(blocks: int, rows: int) -> Array:
    """Zeros that start on a cache line, so that no vector straddles two."""
    size = blocks * rows * LANES
    memory = np.zeros(size + 8)
    start = (-np.int64(memory.ctypes.data) % 64) // 8
    return memory[start : start + size].reshape((blocks, rows, LANES))


@_inner
def _copy(source: Array, target: Array) -> None:
    old, new = source.reshape(-1), target.reshape(-1)
    for index in range(old.size):
        new[index] = old[index]


@_inner
def _set_policy(policy: Array, rates: Array, treat_active_injectors: bool) -> None:
    for block in range(1, len(rates)):
        for lane in range(LANES):
            for stage in range(5):
                covered = rates[block, _FIRST_AGE, lane] < policy[stage]
                rates[block, _COVERED + stage, lane] = covered
                rates[block, _COVERED_ACTIVE + stage, lane] = covered and treat_active_injectors
                if stage < 4:
                    checkups = 0.0 if covered else policy[CHECKUP_RATES + stage]
                    rates[block, _CHECKUP + stage, lane] = checkups


@_inner
def _treat_covered(people: Array, rates: Array, events: Array) -> None:
    for block in range(1, len(people)):
        for state in range(_STATES):
            if TREATMENT_OF[state, 0] >= 0:
                for lane in range(LANES):
                    courses = (
                        people[block, state, lane] * rates[block, TREATMENT_OF[state, 0], lane]
                    )
                    cures = courses * rates[block, TREATMENT_OF[state, 1], lane]
                    people[block, state, lane] -= courses
                    people[block, TREATMENT_OF[state, 2], lane] += cures
                    people[block, TREATMENT_OF[state, 3], lane] += courses - cures
                    events[_TREATED] += courses
                    events[_CURED] += cures


@_inner
def _screen(people: Array, rates: Array, tests: float, events: Array) -> None:
    eligible = 0.0
    for block in range(1, len(people)):
        for group in range(_GROUPS):
            for lane in range(LANES):
                unaware = people[block, group * _HEALTH, lane]
                for stage in range(4):
                    unaware += people[block, group * _HEALTH + _FOUND_BY_TEST[stage, 0], lane]
                eligible += unaware * rates[block, _IS_SCREENED + group, lane]
    events[_TESTS] = min(tests, eligible)
    reached = _share(events[_TESTS], eligible)
    for block in range(1, len(people)):
        for group in range(_GROUPS):
            for stage in range(4):
                old = group * _HEALTH + _FOUND_BY_TEST[stage, 0]
                new = group * _HEALTH + _FOUND_BY_TEST[stage, 1]
                for lane in range(LANES):
                    found = (
                        people[block, old, lane]
                        * reached
                        * rates[block, _IS_SCREENED + group, lane]
                    )
                    people[block, old, lane] -= found
                    people[block, new, lane] += found


@_inner
def _sweep(
    people: Array,
    base: Array,
    following: Array,
    old_total: Array,
    new_total: Array,
    rates: Array,
    factors: Array,
    lanes: Array,
    sums: Array,
) -> None:
    """`advance_block` on every block, with its sums added up over the lanes."""
    for block in range(1, len(people)):
        advance_block(block, people, base, following, old_total, new_total, rates, factors, lanes)
    for row in range(_SUMS):
        sums[row] = (lanes[0, row, 0] + lanes[0, row, 1]) + (lanes[0, row, 2] + lanes[0, row, 3])
        for lane in range(LANES):
            lanes[0, row, lane] = 0.0


@_inner
def _is_sound(people: Array, sums: Array) -> bool:
    floor = -NEGATIVE_TOLERANCE * sums[0]
    counts, faults = people.reshape(-1), 0
    for index in range(counts.size):
        faults += not counts[index] >= floor
    return faults == 0 and math.isfinite(sums[0])


def _build(fingerprint: int) -> Callable[..., Any]:
    @compiled
    def run(
        setting: Setting,
        initial: Array,
        scenario_rates: Array,
        policies: Array,
        totals: Array,
        yearly: Array,
        snapshots: Array,
    ) -> int:
        """Fill `totals[policy, tally]`, with NaN where the integration was unsound.

        Unless they are empty, also fill `yearly[policy, year, tally, discounted or not]`, and
        `snapshots[policy, year]` with the discounted people as each year begins.
        """
        blocks, discount = len(initial), setting.discount
        people, total = _aligned(blocks, _STATES), _aligned(blocks, _STATES)
        odd, even = _aligned(blocks, _STATES), _aligned(blocks, _STATES)
        rates, lanes = _aligned(blocks, scenario_rates.shape[1]), _aligned(1, _SUMS)
        factors, sums, events = np.zeros(_FACTORS), np.zeros(_SUMS), np.zeros(_TALLIES)
        _copy(scenario_rates, rates)
        factors[_DISCOUNT] = discount
        years = math.ceil(setting.horizon)

        for index in range(len(policies)):
            policy = policies[index]
            campaign = policy[CAMPAIGN_YEAR] if policy[CAMPAIGN_TESTS] > 0 else -1.0
            tallies = np.zeros((years, _TALLIES, 2))
            _set_policy(policy, rates, setting.treat_active_injectors)
            _copy(initial, people)
            time, sound = 0.0, True
            while sound and time < setting.horizon:
                year = int(time)
                if len(snapshots) and time == year:
                    _copy(people, snapshots[index, year])
                if time == 0 or time == campaign:
                    events[:] = 0.0
                    worth = math.exp(-discount * time)
                    if time == campaign:
                        _screen(people, rates, policy[CAMPAIGN_TESTS] * worth, events)
                    _treat_covered(people, rates, events)
                    for tally in range(_TALLIES):
                        tallies[year, tally, 0] += events[tally]
                        tallies[year, tally, 1] += events[tally] / worth
                    factors[_NEXT_WEIGHT] = factors[_SUM_WEIGHT] = 0.0  # only to take stock
                    _sweep(people, people, odd, people, total, rates, factors, lanes, sums)

                end = min(year + 1.0, setting.horizon)
                end = campaign if time < campaign < end else end
                steps = max(1, math.ceil((end - time) * setting.steps_per_year - 1e-9))
                length = (end - time) / steps
                for step in range(steps):
                    for stage in range(4):
                        weight = length / (3 if stage in (1, 2) else 6)
                        worth = math.exp(
                            -discount * (time + length * (step + (stage + 1) // 2 / 2))
                        )
                        dirty = _share(sums[_NEEDLE_SUMS], sums[_NEEDLE_SUMS + 1])
                        factors[_NEEDLES] = _needle_pressure(dirty, setting.uses_per_needle)
                        factors[_DONORS] = _share(sums[_DONOR_SUMS], sums[_DONOR_SUMS + 1])
                        factors[_MOTHERS] = _share(sums[_MOTHER_SUMS], sums[_MOTHER_SUMS + 1])
                        factors[_BIRTHS], factors[_SUM_WEIGHT] = worth, weight
                        factors[_NEXT_WEIGHT] = (length / 2, length / 2, length, weight)[stage]
                        for tally in range(_STOCKS):
                            events[tally] = sums[tally]
                        if stage == 0:
                            _sweep(people, people, odd, people, total, rates, factors, lanes, sums)
                        elif stage == 1:
                            _sweep(odd, people, even, total, total, rates, factors, lanes, sums)
                        elif stage == 2:
                            _sweep(even, people, odd, total, total, rates, factors, lanes, sums)
                        else:
                            _sweep(odd, total, people, total, total, rates, factors, lanes, sums)
                        for tally in range(_TESTS):
                            amount = weight * (events[tally] if tally < _STOCKS else sums[tally])
                            tallies[year, tally, 0] += amount
                            tallies[year, tally, 1] += amount / worth
                time, sound = end, _is_sound(people, sums)

            if len(snapshots):
                _copy(people, snapshots[index, years])
            if len(yearly):
                _copy(tallies, yearly[index])
            # Past the horizon, each tally is its rate times the time left.
            years_left(people, rates, setting.bands, discount, even)
            factors[:] = 0.0
            _sweep(even, even, odd, even, total, rates, factors, lanes, sums)
            factors[_DISCOUNT] = discount
            for tally in range(_TALLIES):
                amount = sums[tally] if tally < _TESTS else 0.0
                for year in range(years):
                    amount += tallies[year, tally, 0]
                totals[index, tally] = amount if sound else math.nan
        return fingerprint

    return run


# Numba's cache watches only this file and the closure, and the kernel is built from all of these.
_SOURCES = ("flows", "layout", "vectors", "stage", "chain", "../scenario/states")
run = _build(
    zlib.crc32(b"".join((Path(__file__).parent / f"{name}.py").read_bytes() for name in _SOURCES))
)
