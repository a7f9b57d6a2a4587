import itertools

import numpy as np
import pytest

import hcvpolicy
from benchmarks.allocation import plain_search
from hcvpolicy.allocation.model import build_model
from hcvpolicy.allocation.rules import falling_shares, search_rules
from tests.allocation import literal


def test_the_search_agrees_with_numpy_one_plan_at_a_time(solved):
    result = solved()
    part = build_model(result.scenario).part([0, 1]).dynamics
    best = plain_search(part, 5e9 * 43_599_555 / 114_815_672)()
    assert result.rules["sickest_first"].gains["40-49"].max() == pytest.approx(best, rel=1e-9)


def test_sharing_work_between_choices_changes_none_of_them():
    options = [[0.5, 0], [0, 0.1, 1], [0.3, 0.2]]
    scenario = hcvpolicy.load("usa", {"rules.screening_shares": options, "budget.pooled": True})
    model = build_model(scenario)
    together = search_rules(scenario, model)["mildest_first"].gains["all"]
    for gain, shares in zip(together.flat, itertools.product(*options), strict=True):
        alone = scenario.with_values({"rules.screening_shares": [[each] for each in shares]})
        assert search_rules(alone, model)["mildest_first"].outcome.qalys_gained == pytest.approx(
            gain
        )


def test_each_rule_serves_its_queue_in_order(solved):
    rules = solved({"rules.screening_shares": ((0,),)}).rules
    sickest, mildest = (rules[name].outcome for name in ("sickest_first", "mildest_first"))
    assert (sickest.plan[..., 5][sickest.plan[..., 4] > 0] == 1).all()
    assert (mildest.plan[..., 1][mildest.plan[..., 3] > 0] == 1).all()
    # Tables 5.3 and 5.4: at ages 50-59 all the money goes on courses.
    assert sickest.totals([2, 3])["treated"] == pytest.approx(386_720, rel=1e-3)
    assert mildest.totals([2, 3])["screened"] == 0


def test_a_line_falls_only_if_no_step_up_in_screening_gains():
    gains = np.array([[3.0, 2, 2], [1, 2, 0]])
    assert falling_shares(gains, [[1, 0], [0, 0.5, 1]]) == pytest.approx([1 / 3, 1 / 2])


def test_the_six_policies_and_the_grid():
    values = {"grid.screening": [0, 0.1], "grid.waiting": [0.99, 1], "grid.budgets": [0, 6e9]}
    result = hcvpolicy.allocate(
        hcvpolicy.load("usa", values), policies=True, grid=True, curves=False
    )
    gains = {name: policy.qalys_gained for name, policy in result.policies.items()}
    assert len(gains) == 6
    assert max(gains, key=gains.get) == "treat_f4_first"
    for policy in result.policies.values():
        assert policy.feasible
        assert policy.plan[..., 1:].max() <= 0.05 + 1e-12
    assert result.policies["low_screening"].plan[..., 0].max() == 0.2

    grid = result.tables["grid"].query("cohort == '50-59'")
    for point in grid.itertuples():
        plan = np.full((6, 40, 6), 1 - point.waiting)
        plan[..., 0] = point.screening
        gain, used = literal.evaluate(result.scenario, plan)
        assert point.qalys_gained == pytest.approx(gain[2:4].sum(), abs=1e-4)
        assert point.feasible == (used[2:4, :, 0].sum(axis=0).max() <= point.budget * 0.36548)
    assert grid["feasible"].sum() == 4


def test_a_discounted_budget_is_equation_3_3_5(solved):
    result = solved({"budget.discounted": True, "budget.pooled": True})
    spending = result.best.outcome.use[..., 0].sum(axis=0) * 1.0076 ** -np.arange(1, 41)
    budgets = 5e9 * 1.0076 ** (-4 * np.arange(1, 11))
    assert spending.reshape(10, 4).sum(axis=1) == pytest.approx(budgets)
