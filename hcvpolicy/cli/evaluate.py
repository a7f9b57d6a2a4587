from typing import Annotated

import typer

from hcvpolicy.cli import common


def command(
    scenario: common.ScenarioName,
    treat_below_age: common.TreatBelowAge = None,
    checkup_rates: common.CheckupRates = None,
    campaign_year: common.CampaignYear = None,
    campaign_tests: common.CampaignTests = None,
    price: Annotated[float | None, typer.Option(help="Price of a course, for spending.")] = None,
    overrides: common.Overrides = None,
    as_json: common.AsJson = False,
    out: common.Out = None,
) -> None:
    """Outcomes and yearly course of one policy; with no options, of no treatment."""
    loaded = common.open_scenario(scenario, overrides, out)
    from hcvpolicy import evaluate

    result = evaluate(
        loaded,
        treat_below_age=common.by_stage("--treat-below-age", treat_below_age),
        checkup_rates=common.by_stage("--checkup-rates", checkup_rates),
        campaign_year=campaign_year,
        campaign_tests=campaign_tests,
        price=price,
    )
    common.finish(result, as_json, out)
