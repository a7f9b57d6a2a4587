import json
import shlex

import pandas as pd
import pytest

import hcvpolicy
from tests.agents.small import write_small

QUICK = ("--replicates", 3, "--workers", 1)


@pytest.fixture
def scenario(tmp_path):
    return write_small(tmp_path / "small")


def test_json_has_the_start_as_fractions(cli):
    found = cli("agents", "stylised", *QUICK, "--json", "--set", "treatment.compare=[]").json
    assert found["at_start"]["prevalence"] == pytest.approx(
        {"mean": 0.04, "sd": 0, "low": 0.04, "high": 0.04}
    )
    assert found["at_start"]["antibody_prevalence"]["mean"] == pytest.approx(0.04)
    assert found["at_start"]["injector_share"]["mean"] == 0
    assert found["at_start"]["medical_share"]["mean"] is None, "nobody has caught it yet"
    assert [row["uptake"] for row in found["increments"]] == [0.3, 0.5, 0.7, 0.9, 0.95]
    assert all(row["ratio"]["low"] > 1 for row in found["transmission"])


def test_the_record_repeats_the_run(cli, scenario, tmp_path, monkeypatch):
    options = ("--seed", 5, "--outcomes", "accumulate", "--set", "treatment.camps.mine=[0.5]")
    first = cli("agents", scenario, *QUICK, *options, "--json", "--out", tmp_path / "out").json
    monkeypatch.chdir(tmp_path / "out")
    repeat = shlex.split(json.loads((tmp_path / "out/record.json").read_text())["repeat"])
    assert cli(*repeat[1:], "--workers", 1, "--json").json == first
    assert first["schedules"]["mine"] == [0.5]

    draws = pd.read_csv("tables/replicates.csv").query("transmission and uptake == 0.5")
    means = draws.groupby("schedule", as_index=False)[["cost", "qalys"]].mean()
    table = hcvpolicy.frontier(means.set_axis(["strategy", "cost", "effect"], axis=1))
    assert len(table) == 8
    assert table.status[table.effect.idxmax()] == "frontier"


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (("--replicates", 1), "One replicate gives no intervals"),
        (("--outcomes", "allocate"), "is biased"),
        (("--set", "treatment.uptakes=[0.4]"), "at 40% uptake."),
        (("--set", "history_years=0", "--set", "treatment.compare=[]"), "critical uptake"),
        (("--set", "seeds.infected=0", "--set", "seeds.infected_injectors=0"), "in 3 of 3"),
        (("--set", "population.mortality=100", "--set", "population.birth_rate=0"), "Nobody is"),
    ],
)
def test_edge_cases_read_sensibly(cli, scenario, arguments, words):
    run = cli("agents", scenario, *QUICK, *arguments)
    text = " ".join(run.out.split())
    assert run.code == 0
    assert words in text
    assert "nan" not in text.split() and "nan%" not in text
    assert cli("agents", scenario, *QUICK, *arguments, "--json").json["format"] == 1


def test_no_ratio_is_headlined_if_only_new_infections_are_treated(cli, scenario):
    offers = ("agents", scenario, "--workers", 1, "--set", "treatment.schedule=one_offer")
    offers += ("--set", "treatment.compare=[]", "--set", "population.size=1500")
    earlier = "treatment.earlier={from_year=0, uptake=0.2, cure_probability=0.5}"
    everyone, only_new = (" ".join(cli(*offers, *s).out.split()) for s in ((), ("--set", earlier)))
    assert "times that without" in everyone and "new infections only" not in everyone
    assert "times that without" not in only_new and "new infections only" in only_new


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (("agents", "israel"), "agents"),
        (("solve", "punjab"), "agents"),
        (("agents", "punjab", "--outcomes", "acumulate"), "Did you mean 'accumulate'"),
    ],
)
def test_mistakes_exit_with_2(cli, arguments, words):
    run = cli(*arguments)
    assert (run.code, run.out) == (2, "")
    assert words in " ".join(run.err.split())
