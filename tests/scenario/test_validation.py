"""Bad input exits 2 with the place and the cause, and nothing on stdout."""

import subprocess
import sys

import numpy as np
import pytest

import hcvpolicy
from tests.conftest import FOUR_BANDS


@pytest.mark.parametrize(
    ("file", "old", "new", "words"),
    [
        ("scenario.toml", "rate = 0.006", "rate = -0.006", ["disease.diagnosis_rate", "negative"]),
        ("scenario.toml", "[0.98, 0.98,", "[0.98, 1.2,", ["disease.cure_probability.1", "above 1"]),
        ("scenario.toml", "[0.98, 0.98,", "[0.98,", ["cure_probability", "4 values"]),
        (
            "scenario.toml",
            "discount_rate",
            "discont_rate",
            ["discont_rate", "mean 'discount_rate'"],
        ),
        ("scenario.toml", "cost_checkup = 160", "", ["economics.cost_checkup", "missing"]),
        ("scenario.toml", "= 160", "= nan", ["economics.cost_checkup", "finite"]),
        ("scenario.toml", "= 160", '= "160"', ["economics.cost_checkup", "number"]),
        ("scenario.toml", "= 160", "= true", ["economics.cost_checkup", "number"]),
        ("scenario.toml", "= 160", "= 1,600", ["TOML", "line 12"]),
        ("scenario.toml", "format = 1", "format = 2", ["format 2", "Upgrade"]),
        ("scenario.toml", "format = 1", "", ["format", "missing"]),
        ("scenario.toml", '"exposure.csv"', '"gone.csv"', ["medical.exposure", "gone.csv"]),
        ("scenario.toml", '"exposure.csv"', "-1", ["medical.exposure", "negative"]),
        ("scenario.toml", "[0, 20, 40, 60]", "[0, 40, 20, 60]", ["age_bands", "rise"]),
        ("scenario.toml", "[0, 20, 40, 60]", "[0, 25, 40, 60]", ["initial.csv", "age 20"]),
        ("scenario.toml", "[20, 59]", "[59, 20]", ["donor_ages", "above the last"]),
        ("scenario.toml", "[0, 5]", "[0, 50]", ["campaign_years", "horizon"]),
        ("scenario.toml", "horizon_years = 50", "horizon_years = 5000", ["horizon_years", "200"]),
        ("scenario.toml", '"by_stage"', '"stages"', ["search.policies", "ladder"]),
        ("mortality.csv", "female,20,0.0002924", "female,20,-1", ["mortality.csv", "row 3"]),
        ("mortality.csv", "female,20,0.0002924", "female,20,NaN", ["mortality.csv", "row 3"]),
        ("mortality.csv", "\nmale,0,0.0003923", "", ["mortality.csv", "male", "missing"]),
        ("mortality.csv", "female,20,", "female,0,", ["mortality.csv", "row 3", "row 2"]),
        ("initial.csv", "never,female,0,U0", "never,female,0,U9", ["initial.csv", "U9"]),
    ],
)
@pytest.mark.parametrize("command", ["check", "solve"])
def test_a_broken_file(cli, folder, command, file, old, new, words):
    text = (folder / file).read_text()
    assert old in text
    (folder / file).write_text(text.replace(old, new, 1))
    run = cli(command, folder, "--json")
    assert (run.code, run.out) == (2, "")
    assert all(word in run.err for word in words), run.err


def test_an_empty_population(cli, folder):
    (folder / "initial.csv").write_text("group,sex,age,state,people\nnever,male,0,S,0\n")
    run = cli("solve", folder)
    assert run.code == 2
    assert "initial.csv: the population is empty" in run.err


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["solve", "isreal"], "Did you mean 'israel'"),
        (["solve", "israel", "--exhaustive"], "too many for an exhaustive search"),
        (["solve", FOUR_BANDS, "--contract", "flat"], "fixed_price"),
        (["solve", FOUR_BANDS, "--price", "nan"], "price"),
        (["check", FOUR_BANDS, "--set", "horizon_years"], "key=value"),
        (["check", FOUR_BANDS, "--set", "economic.discount_rate=0"], "mean 'economics'"),
        (["check", FOUR_BANDS, "--set", "horizon_years.long=1"], "has no parts"),
        (["check", FOUR_BANDS, "--set", "disease.cure_probability.5=1"], "0 to 4"),
        (["check", FOUR_BANDS, "--set", "economics.discount_rate=3"], "as overridden"),
        (
            [
                "check",
                FOUR_BANDS,
                "--set",
                "economics.discount_rate=0",
                "--set",
                "population.mortality=0",
            ],
            "infinite",
        ),
        (["evaluate", FOUR_BANDS, "--treat-below-age", "all,all"], "5 values"),
        (["evaluate", FOUR_BANDS, "--treat-below-age", "0,0,0,0,all"], "F4 is treated"),
        (["evaluate", FOUR_BANDS, "--checkup-rates", "0,0,0,x"], "--checkup-rates"),
        (["evaluate", FOUR_BANDS, "--checkup-rates", "0,0,0,-1"], "checkup_rates"),
        (["evaluate", FOUR_BANDS, "--campaign-year", "2017", "--campaign-tests", "9"], "0 is 2012"),
        (["evaluate", FOUR_BANDS, "--campaign-year", "5"], "no size"),
    ],
)
def test_a_bad_command_line(cli, arguments, words):
    run = cli(*arguments)
    assert (run.code, run.out) == (2, "")
    assert words in run.err


def test_a_band_takes_the_mean_over_its_years_of_age(folder):
    rows = "".join(
        f"{sex},0,0.1\n{sex},15,0.2\n{sex},65,0.4\n{sex},70,9\n" for sex in ("female", "male")
    )
    (folder / "exposure.csv").write_text(f"sex,age,rate\n{rows}")
    values = hcvpolicy.load(folder, {"injecting.initiation": 0.5}).values()
    np.testing.assert_allclose(values["medical.exposure"], [[0.125, 0.2, 0.2, 0.3]] * 2)
    np.testing.assert_array_equal(values["injecting.initiation"], np.full((2, 4), 0.5))


def test_overrides_reach_lists_and_defaults_and_leave_the_original_alone(four_bands):
    changed = four_bands.with_values(
        {"disease.cure_probability.F4": 0.5, "economics.quality_of_life.infected[2]": 0.8}
    )
    assert changed.inputs.disease.cure_probability == (0.98, 0.98, 0.92, 0.79, 0.5)
    assert changed.inputs.economics.quality_of_life.infected == (1, 1, 0.8, 1, 1)
    assert four_bands.with_values({}).inputs.disease.cure_probability[4] == 0
    with pytest.raises(ValueError, match="read-only"):
        changed.initial[0] = 0


@pytest.mark.parametrize("name", hcvpolicy.scenarios().tables["scenarios"].name)
def test_every_input_of_a_bundled_scenario_has_its_standing(name):
    scenario = hcvpolicy.load(name)
    unmarked = [key for key in scenario.flat_inputs() if scenario.standing_of(key) is None]
    assert unmarked == []
    assert all(s.note for s in scenario.inputs.standing.values() if s.status != "assumed")


def test_checking_loads_no_heavy_library():
    code = (
        "import sys, hcvpolicy, hcvpolicy.cli\n"
        "hcvpolicy.cli._application()\n"
        "[hcvpolicy.check(entry['name']) for entry in hcvpolicy.scenarios().entries]\n"
        "print(*sorted({'numba', 'jax', 'pandas', 'scipy', 'matplotlib'} & set(sys.modules)))"
    )
    run = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True)
    assert run.stdout.strip() == ""


def test_a_variant_keeps_the_files_that_it_reads_to_itself(four_bands, tmp_path):
    before, table = dict(four_bands.source.files), tmp_path / "deaths.csv"
    for rate in (0.01, 0.02):
        table.write_text(f"sex,age,rate\nfemale,0,{rate}\nmale,0,{rate}\n")
        variant = four_bands.with_values({"population.mortality": str(table)})
        assert variant.values()["population.mortality"] == pytest.approx(rate)
    assert four_bands.source.files == before
