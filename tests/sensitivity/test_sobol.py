import numpy as np
import pytest

import hcvpolicy
from hcvpolicy.sensitivity.sobol import indices, saltelli_shares
from tests.sensitivity.conftest import WORTH

FIRST_ORDER, TOTAL = [0.3139, 0.4424, 0], [0.5576, 0.4424, 0.2437]


def ishigami(draws, seed=0):
    x, y, z = np.pi * (2 * saltelli_shares(3, draws, seed).T - 1)
    return np.sin(x) + 7 * np.sin(y) ** 2 + 0.1 * z**4 * np.sin(x)


def test_ishigami():
    rows = indices(ishigami(4096), 3, 0)
    for name, truths in (("first_order", FIRST_ORDER), ("total", TOTAL)):
        assert [row[name] for row in rows] == pytest.approx(truths, abs=0.005)
        for row, truth in zip(rows, truths, strict=True):
            assert truth - 0.06 < row[f"{name}_low"] < truth < row[f"{name}_high"] < truth + 0.06


def test_a_failed_run_costs_only_its_own_draw():
    outputs = ishigami(256)
    outputs[7] = np.nan
    rows = indices(outputs, 3, 0)
    assert rows == indices(np.delete(outputs, range(5, 10)), 3, 0)
    assert [row["first_order"] for row in rows] == pytest.approx(FIRST_ORDER, abs=0.07)


def test_seed_0_is_a_seed():
    first, again, other = (indices(ishigami(32, seed), 3, seed) for seed in (0, 0, 1))
    assert first == again != other


def test_an_outcome_that_does_not_vary_has_no_indices():
    assert {value for row in indices(np.full(40, 3.0), 3, 0) for value in row.values()} == {None}


def test_too_few_whole_draws_are_refused():
    with pytest.raises(hcvpolicy.InputError, match="need more"):
        indices(np.full(40, np.nan), 3, 0)


def test_the_game_gives_all_its_variance_to_the_one_input_that_acts(only_lives):
    """Under a fixed price nobody is screened, so the cost of a test does nothing."""
    ranges = {"economics.cost_screening_test": (10, 90), WORTH: (20_000, 60_000)}
    result = hcvpolicy.sensitivity(
        only_lives, "sobol", draws=16, parameters=ranges, contract="fixed_price", workers=1
    )
    table = result.tables["indices"].set_index(["outcome", "parameter"])
    idle, acting = (table.loc["price", name] for name in ranges)
    assert idle["total"] == idle["first_order"] == 0
    assert 0.3 < acting["total_low"] < 1 < acting["total_high"]
    assert table.loc["treated", "total"].isna().all()
    assert result.to_dict()["runs"] == 16 * 4
