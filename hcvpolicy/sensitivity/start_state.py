"""Making the start state follow the inputs that shape it, while it still meets its targets."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from scipy.optimize import approx_fprime

from hcvpolicy.calibration.fitting import descend
from hcvpolicy.calibration.free import free_inputs, parameters
from hcvpolicy.calibration.problem import Problem
from hcvpolicy.calibration.start_state import (
    posterior_draws,
    shapes_start_state,
    stored_targets,
    with_draw,
)
from hcvpolicy.compartments.history import History
from hcvpolicy.scenario.compartmental import CompartmentalScenario
from hcvpolicy.scenario.derived import derive, significant
from hcvpolicy.scenario.free_inputs import canonical
from hcvpolicy.scenario.rate_tables import Array

SAME_STATE = 1e-3  # relative, in the total of each health state
SETTLED = 0.25  # in posterior standard deviations
FIGURES = 8


def follows_history(scenario: CompartmentalScenario) -> bool:
    """Whether the start state is the one that the scenario's own history gives."""
    made, given = (
        people.sum(axis=(0, 2, 3)) for people in (History(scenario).start_state(), scenario.initial)
    )
    return bool(np.allclose(made, given, rtol=SAME_STATE, atol=1e-7 * given.sum()))


@dataclass(frozen=True, eq=False)
class _Return(Problem):
    """Getting back to `aim` by the least move from `origin`. Its scores count from there."""

    origin: Any = None
    aim: Any = None
    slopes: Array | None = None
    """A Jacobian to use throughout, which is far quicker than making one at each step."""

    def residuals(self, scores: Array) -> Array:
        return super().residuals(self.origin + scores) - self.aim

    def jacobian(self, scores: Array) -> Array:
        return super().jacobian(self.origin + scores) if self.slopes is None else self.slopes


@dataclass(frozen=True)
class Followed:
    scenario: CompartmentalScenario
    fitted: dict[str, float]
    """The fitted inputs that differ from the base scenario's."""
    drift: float = 0.0
    """The most that a target ended from where it was meant to be, in its standard errors."""


class StartStates:
    """Each stored draw of the calibration meets the targets in its own way, within their error.

    When other inputs change, the fitted ones are moved until the targets are met in that same
    way. So the targets' uncertainty is kept, and they do not narrow the other inputs' ranges.
    """

    def __init__(self, base: CompartmentalScenario) -> None:
        self._base = base
        self._latest: tuple[Any, Followed] | None = None
        self._slopes: dict[frozenset[str], Array] = {}

    @cached_property
    def _draws(self) -> list[dict[str, float]]:
        return posterior_draws(self._base)

    @cached_property
    def _fit(self) -> Problem | None:
        targets = stored_targets(self._base)
        free = parameters(self._base, free_inputs(self._base, targets)) if targets else ()
        return Problem(self._base, targets, free) if free else None

    def scenario_at(self, values: Mapping[str, float], draw: int | None = None) -> Followed:
        """The base scenario with `values`, and with stored draw `draw` if one is given."""
        shaping = {
            key: value
            for key, value in values.items()
            if shapes_start_state(self._base, key) and value != self._base.value(key)
        }
        if not shaping and draw is None:
            return Followed(self._base.with_values(values), {})
        held = frozenset(map(canonical, values))
        request = (shaping, draw, held)
        if self._latest is None or self._latest[0] != request:  # Sobol's runs often differ in costs
            self._latest = request, self._follow(shaping, draw, held)
        followed = self._latest[1]
        return Followed(followed.scenario.with_values(values), followed.fitted, followed.drift)

    def _follow(
        self, shaping: dict[str, float], draw: int | None, held: frozenset[str]
    ) -> Followed:
        stored = {} if draw is None else self._draws[draw]
        fitted, drift = dict(stored), 0.0
        if shaping and self._fit is not None:
            refitted, drift = self._refit(self._fit, stored, shaping, held)
            fitted |= refitted
        fitted = {key: value for key, value in fitted.items() if canonical(key) not in held}
        return Followed(with_draw(derive(self._base, shaping), fitted), fitted, drift)

    def _refit(
        self,
        fit: Problem,
        stored: dict[str, float],
        shaping: dict[str, float],
        held: frozenset[str],
    ) -> tuple[dict[str, float], float]:
        held = held.intersection(fit.keys)
        before = Problem(derive(self._base, stored), fit.targets, fit.parameters)
        origin = before.given_scores()
        aim = before.residuals(origin)
        kept = {key: value for key, value in stored.items() if canonical(key) not in held}
        varied = derive(self._base, kept | shaping)
        slopes = self._slopes_with(fit, held)
        problem = _Return(varied, fit.targets, fit.parameters, held, origin, aim, slopes)
        move = descend(problem, 0 * origin)
        gaps = problem.residuals(move)
        if not _distance_left(slopes, gaps, move) < SETTLED:
            problem = _Return(varied, fit.targets, fit.parameters, held, origin, aim)
            move = descend(problem, move)
            gaps = problem.residuals(move)
        values = (significant(value, FIGURES) for value in problem.inputs(origin + move))
        return dict(zip(fit.keys, values, strict=True)), round(float(np.abs(gaps).max()), 2)

    def _slopes_with(self, fit: Problem, held: frozenset[str]) -> Array:
        """By differences, which saves compiling the derivatives in every worker."""
        if held not in self._slopes:
            problem = Problem(self._base, fit.targets, fit.parameters, held)
            slopes = approx_fprime(problem.given_scores(), problem.residuals, 1e-4)
            self._slopes[held] = slopes.reshape(len(fit.targets), -1)
        return self._slopes[held]


def _distance_left(slopes: Array, gaps: Array, move: Sequence[float] | Array) -> float:
    """The length of one more Gauss-Newton step."""
    gradient = slopes.T @ gaps + move
    return float(
        np.sqrt(gradient @ np.linalg.solve(slopes.T @ slopes + np.eye(len(move)), gradient))
    )
