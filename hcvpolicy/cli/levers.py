from typing import Annotated

import typer

from hcvpolicy.cli import common
from hcvpolicy.cli import game_options as game


def command(
    scenario: common.ScenarioName,
    price_cap: Annotated[float | None, typer.Option(help="The most a course may cost.")] = None,
    campaign_from: Annotated[
        float | None, typer.Option(help="Commit to no campaign in this many first years.")
    ] = None,
    no_campaign: Annotated[bool, typer.Option("--no-campaign", help="Commit to none.")] = False,
    yearly_budget: Annotated[
        float | None, typer.Option(help="The most spent on drugs in any year.")
    ] = None,
    generic_year: Annotated[
        int | None, typer.Option(help="Years from the start until a generic is on sale.")
    ] = None,
    generic_price: Annotated[float | None, typer.Option(help="Its price. Default: 0.")] = None,
    contract: game.Contracts = None,
    bargaining_power: game.BargainingPower = None,
    exhaustive: game.Exhaustive = False,
    overrides: common.Overrides = None,
    as_json: common.AsJson = False,
    out: common.Out = None,
) -> None:
    """What a price cap, a late campaign, a budget or a generic is worth to the country.

    Each lever given is valued alone, by default under country_screening. With none, all are tried.
    """
    loaded = common.open_scenario(scenario, overrides, out)
    with common.progress_bar() as progress:
        from hcvpolicy import levers

        result = levers(
            loaded,
            contract=contract or "country_screening",
            price_cap=price_cap,
            campaign_from=campaign_from,
            no_campaign=no_campaign,
            yearly_budget=yearly_budget,
            generic_year=generic_year,
            generic_price=generic_price,
            bargaining_power=bargaining_power,
            exhaustive=exhaustive,
            progress=progress,
        )
    common.finish(result, as_json, out)
