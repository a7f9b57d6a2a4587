"""The model written out pool by pool over the whole lifetime, and small cases solved by force.

Only the transition matrices and the utilities come from the package.
"""

import itertools

import numpy as np
from scipy.optimize import linprog

from hcvpolicy.allocation.model import transitions, utilities

INFECTED, CLEAR, HEALTHY = slice(0, 9), slice(9, 13), 9


def matrices(scenario, stratum):
    """Waiting and on treatment, for each quarter until the cohort's youngest reach 100."""
    inputs, step = scenario.inputs, scenario.inputs.population.ageing_years
    older = np.arange(4 * (100 - stratum.first_age)) // (4 * step) * step
    ages = older[:, None] + np.arange(stratum.first_age, stratum.last_age + 1)
    return transitions(
        inputs,
        scenario.mortality[stratum.sex][ages].mean(1) * inputs.population.mortality_multiplier,
        scenario.progression[stratum.sex][ages].mean(1) * inputs.disease.progression_multiplier,
    )


def run(scenario, stratum, offers, treat, width=1):
    """QALYs, then spending, tests and courses by quarter.

    A pool has `width` rows: people, then their slopes in the unknowns of a linear program.
    `treat(quarter, known)` gives the numbers treated.
    """
    inputs = scenario.inputs
    a, b, c = np.zeros((3, width, 13))
    b[0, :5] = np.array(stratum.infected) * inputs.population.diagnosed_share
    a[0, :5] = stratum.infected - b[0, :5]
    a[0, HEALTHY] = stratum.people - sum(stratum.infected)
    qalys, used, utility = np.zeros(width), [], utilities(inputs)
    for quarter, (waiting, ongoing) in enumerate(matrices(scenario, stratum)):
        discount = (1 + inputs.economics.discount_rate) ** (-(quarter + 1) / 4)
        qalys += (a + b + c) @ utility * discount / 4
        tested, treated = np.zeros((2, width, 13))
        if quarter < len(offers):
            tested = a * offers[quarter] * inputs.screening.attendance * inputs.screening.acceptance
            treated[:, :5] = treat(quarter, b[:, :5])
            spending = (
                tested[:, HEALTHY] * inputs.costs.negative_test
                + tested[:, INFECTED].sum(1) * inputs.costs.positive_test
                + treated.sum(1) * inputs.costs.course
            )
            used.append([spending, tested.sum(1), treated.sum(1)])
        positive = tested.copy()
        positive[:, HEALTHY] = 0
        b = (b + positive - treated) @ waiting + treated @ ongoing
        c = (c + tested - positive) @ waiting
        a = (a - tested) @ waiting
        a[:, INFECTED] += c[:, INFECTED]
        c[:, CLEAR] += b[:, CLEAR]
        b[:, CLEAR] = c[:, INFECTED] = 0
    return qalys, np.array(used)


def evaluate(scenario, plan):
    """QALYs gained by stratum, and spending, tests and courses by stratum and year."""
    gains, uses = [], []
    for stratum, own in zip(scenario.strata, plan, strict=True):
        qalys, used = run(scenario, stratum, own[:, 0], lambda q, b, own=own: b * own[q, 1:])
        gains.append(qalys[0] - run(scenario, stratum, [], None)[0][0])
        uses.append(used.reshape(-1, 4, 3).sum(axis=1))
    return np.array(gains), np.array(uses)


def brute_force(scenario, levels):
    """For one stratum: every schedule of offers from `levels`, each with its best treatment."""
    (stratum,), quarters = scenario.strata, 4 * scenario.inputs.years
    unknowns = np.eye(1 + 5 * quarters)[:, 1:]
    baseline, best = run(scenario, stratum, [], None)[0][0], -np.inf
    for offers in itertools.product(levels, repeat=quarters):
        excess = []

        def treat(quarter, known, excess=excess):
            excess.extend((unknowns[:, 5 * quarter : 5 * quarter + 5] - known).T)
            return unknowns[:, 5 * quarter : 5 * quarter + 5]

        qalys, used = run(scenario, stratum, offers, treat, len(unknowns))
        spending = used[:, 0].reshape(-1, 4, len(unknowns)).sum(axis=1)
        spending[:, 0] -= scenario.budgets
        rows = np.vstack([excess, spending / scenario.inputs.costs.course])
        solved = linprog(-qalys[1:], rows[:, 1:], -rows[:, 0])
        if solved.success:
            best = max(best, qalys[0] - solved.fun - baseline)
    return best
