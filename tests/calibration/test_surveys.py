"""From a synthetic national survey to a price, with the defaults of `new` and `calibrate`."""

import pytest

import hcvpolicy
from tests.calibration.surveys import SURVEYS, write_survey

QUICK = "peak in young men"


@pytest.mark.parametrize(
    "name", [pytest.param(name, marks=[pytest.mark.slow] * (name != QUICK)) for name in SURVEYS]
)
def test_a_national_survey_is_fitted_and_priced(name, tmp_path):
    survey = SURVEYS[name]
    made = hcvpolicy.new(survey.country, tmp_path / "new")
    # The first start alone, which further starts can only better.
    fit = hcvpolicy.calibrate(
        made.scenario, write_survey(survey, tmp_path / "survey.csv"), starts=1, draws=0, workers=1
    )
    inside = [row["low"] <= row["model"] <= row["high"] for row in fit.to_dict()["targets"]]
    print(name, sum(inside), "of", len(inside))
    assert sum(inside) >= 0.8 * len(inside)
    hcvpolicy.save(fit, tmp_path / "fitted")
    fitted = hcvpolicy.load(tmp_path / "fitted", {"search.policies": "ladder"})
    assert hcvpolicy.solve(fitted, contract="fixed_price").equilibria["fixed_price"].price > 0
    borrowed = fitted.warnings()[0]
    assert "economics" in borrowed and "population.initial" not in borrowed
