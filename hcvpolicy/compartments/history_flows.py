"""The part of `flows.FLOWS` that runs when nobody is treated or checked, as index tables.

Two things are added, and neither changes the other states' totals. People who cleared an
infection are told apart from the rest of `S`, since a survey finds their antibodies. And past
exposure infects by the medical route's flows, with no pressure.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache

import numpy as np
from numpy.typing import NDArray

from hcvpolicy.compartments.flows import FLOWS, PRESSURES, Flow, State
from hcvpolicy.scenario.rate_tables import Array
from hcvpolicy.scenario.states import DIAGNOSED, GROUPS, INFECTED, UNDIAGNOSED, true_stage

CLEARED = "cleared"
PAST_EXPOSURE = "past_exposure"
Indices = NDArray[np.intp]


def as_if_checked(health: str) -> str:
    """The diagnosed state at the same true stage."""
    return f"D{true_stage(health)}{true_stage(health)}"


@dataclass(frozen=True, eq=False)
class Network:
    states: tuple[State, ...]
    flows: tuple[Flow, ...]
    hazards: tuple[tuple[str, str | None], ...]
    """Each distinct pair of a rate and a pressure."""

    def where(self, health: tuple[str, ...] = (), groups: tuple[str, ...] = GROUPS) -> Array:
        """1 for each state in `groups` that has one of `health`, or any health."""
        return np.array(
            [float(s.group in groups and s.health in (health or s)) for s in self.states]
        )

    def indices(self) -> tuple[Indices, Indices, Array]:
        """For each flow its source and its hazard, and the matrix [state, flow] of its effects."""
        effects = np.zeros((len(self.states), len(self.flows)))
        for column, flow in enumerate(self.flows):
            effects[self.states.index(flow.source), column] = -1
            if flow.target:
                effects[self.states.index(flow.target), column] = 1
        return (
            np.array([self.states.index(flow.source) for flow in self.flows]),
            np.array([self.hazards.index((flow.rate, flow.pressure)) for flow in self.flows]),
            effects,
        )

    def counting(self, event: str) -> Array:
        """[hazard, state]: 1 where that hazard, acting on that state, counts as `event`."""
        table = np.zeros((len(self.hazards), len(self.states)))
        for flow in self.flows:
            if flow.counts_as == event:
                hazard = self.hazards.index((flow.rate, flow.pressure))
                table[hazard, self.states.index(flow.source)] = 1
        return table

    def pressure_weights(self) -> list[tuple[str, str, Array, Array]]:
        """A pressure, a rate that weighs people in it, those people and those of them infected."""
        weights = []
        for pressure, rates in PRESSURES.items():
            for rate in dict.fromkeys(rates.values()):
                groups = tuple(group for group in rates if rates[group] == rate)
                weights.append(
                    (pressure, rate, self.where((), groups), self.where(INFECTED, groups))
                )
        return weights

    def moving(self, health: tuple[str, ...], diagnose: bool) -> Array:
        """[state, state]: the change if all in `health` were diagnosed, or were not."""
        change = np.zeros((len(self.states), len(self.states)))
        for column, state in enumerate(self.states):
            if state.health in health:
                new = as_if_checked(state.health) if diagnose else f"U{true_stage(state.health)}"
                change[column, column] = -1
                change[self.states.index(State(state.group, new)), column] = 1
        return change


@cache
def network(merged: bool) -> Network:
    """With `merged`, the stage at diagnosis is forgotten. No target tells those states apart."""

    def kept(state: State) -> State:
        known = merged and state.health in DIAGNOSED
        return State(state.group, as_if_checked(state.health)) if known else state

    every = (State(g, h) for g in GROUPS for h in ("S", CLEARED, *UNDIAGNOSED, *DIAGNOSED))
    states = tuple(dict.fromkeys(map(kept, every)))
    flows = tuple(
        flow._replace(target=flow.target and kept(flow.target))
        for flow in _with_antibodies()
        if flow.source in states and flow.counts_as != "checkups"
    )
    hazards = tuple(dict.fromkeys((flow.rate, flow.pressure) for flow in flows))
    return Network(states, flows, hazards)


def _with_antibodies() -> Iterator[Flow]:
    past = [f._replace(rate=PAST_EXPOSURE, pressure=None) for f in FLOWS if f.pressure == "donors"]
    for flow in (*FLOWS, *past):
        yield flow
        if flow.source.health == "S":
            cleared = State(flow.source.group, CLEARED)
            target = flow.target
            if target and target.health == "S":
                target = State(target.group, CLEARED)
            yield flow._replace(source=cleared, target=target)
            if flow.counts_as == "new_infections":
                yield flow._replace(target=cleared, rate=f"{CLEARED}.{flow.rate}", counts_as=None)
