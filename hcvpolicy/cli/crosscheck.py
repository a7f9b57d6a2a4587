from typing import Annotated

import typer

from hcvpolicy.cli import common


def command(
    scenario: common.ScenarioName,
    treat_below_age: common.TreatBelowAge = None,
    checkup_rates: common.CheckupRates = None,
    campaign_year: common.CampaignYear = None,
    campaign_tests: common.CampaignTests = None,
    true_ages: Annotated[
        bool, typer.Option("--true-ages", help="Also show how far age bands move the answer.")
    ] = False,
    replicates: Annotated[
        int | None, typer.Option(help="Runs of the agents. Default: 40, or more if needed.")
    ] = None,
    agents: Annotated[
        int | None, typer.Option(help="About how many agents a run. Default: 100,000 to 400,000.")
    ] = None,
    seed: common.Seed = 0,
    workers: common.Workers = None,
    overrides: common.Overrides = None,
    as_json: common.AsJson = False,
    out: common.Out = None,
) -> None:
    """Check the compartments against agents, and exit 1 if they disagree.

    With no policy, it checks no treatment and each contract's equilibrium policy.
    An agent scenario, such as punjab, is compared with its mean field instead.
    """
    loaded = common.open_scenario(scenario, overrides, out)
    with common.progress_bar() as progress:
        from hcvpolicy import crosscheck

        result = crosscheck(
            loaded,
            treat_below_age=common.by_stage("--treat-below-age", treat_below_age),
            checkup_rates=common.by_stage("--checkup-rates", checkup_rates),
            campaign_year=campaign_year,
            campaign_tests=campaign_tests,
            true_ages=true_ages,
            replicates=replicates,
            agents=agents,
            seed=seed,
            workers=workers,
            progress=progress,
        )
    common.finish(result, as_json, out)
    if getattr(result, "verdict", None) == "disagree":
        raise typer.Exit(1)
