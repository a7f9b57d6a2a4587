import numpy as np
import pytest

import hcvpolicy
from hcvpolicy.agents.analysis import run_replicates
from hcvpolicy.agents.schedules import Strategy, camp_years, ramp_coverage

# Das et al. 2024 (cost-effectiveness), Table 8: treated at each time, by time of infection.
TABLE_8 = [
    [28.00, 0, 0, 0, 0, 0],
    [21.84, 7.28, 0, 0, 0, 0],
    [12.90, 4.30, 7.17, 0, 0, 0],
    [5.52, 1.84, 3.06, 6.384, 0, 0],
    [1.53, 0.51, 0.85, 1.774, 4.93, 0],
    [0.21, 0.07, 0.12, 0.242, 0.67, 2.80],
]


def test_the_ramp_gives_table_8():
    waiting = np.zeros(6)
    for time, coverage in enumerate(ramp_coverage(0.4, 5)):
        waiting[time] = 0.7 * [100, 20, 16, 12, 8, 4][time]
        np.testing.assert_allclose(coverage * waiting, TABLE_8[time], atol=0.006)
        waiting *= 1 - coverage
    assert not waiting.any()


@pytest.fixture(scope="module")
def still():
    """40,000 patients who neither worsen, die nor infect."""
    return hcvpolicy.load(
        "stylised",
        {
            "population.size": 40_000,
            "population.mortality": 0,
            "population.max_age": 120,
            "population.birth_rate": 0,
            "seeds.infected": 10_000,
            "disease.progression_multiplier": 0,
            "disease.hcv_death_multiplier": 0,
            "horizon_years": 5,
            "treatment.first_coverage": 0.4,
            "treatment.cure_probability": 0.5,
            "treatment.camps.mine": [0.5, 2, 4],
            "economics.outcome_method": "accumulate",
        },
    )


def treated_each_year(scenario, schedule, uptake):
    strategy = Strategy(schedule, uptake, transmission=False)
    treated = run_replicates(scenario, [strategy], 1, workers=1).course(strategy)["treated"][0]
    return np.diff(treated, prepend=0) / 400


def test_agents_are_treated_as_the_first_column_of_table_8(still):
    np.testing.assert_allclose(
        treated_each_year(still, "ramp", 0.7), np.array(TABLE_8)[:, 0], atol=0.7
    )


def test_uptake_at_each_camp_reaches_more_than_uptake_for_each_infection(still):
    # Half of the courses fail, and those patients are not treated again.
    np.testing.assert_allclose(
        treated_each_year(still, "mine", 0.5), [0, 50, 25, 0, 12.5, 0], atol=0.7
    )
    once = still.with_values({"treatment.uptake_applies": "per_infection"})
    np.testing.assert_allclose(treated_each_year(once, "mine", 0.5), [0, 50, 0, 0, 0, 0], atol=0.7)


def test_the_presets_are_the_papers_six_and_stretch_with_the_horizon():
    punjab = hcvpolicy.load("punjab")
    years = [camp_years(punjab.inputs, name) for name in punjab.schedules[1:]]
    assert years == [(0,), (10,), (5, 10), (3, 6, 10), (0, 5), (0, 3, 6)]
    assert camp_years(punjab.with_values({"horizon_years": 20}).inputs, "twice") == (10, 20)
