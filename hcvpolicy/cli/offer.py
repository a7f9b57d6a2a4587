from typing import Annotated

import typer

from hcvpolicy.cli import common
from hcvpolicy.cli import game_options as game


def command(
    scenario: common.ScenarioName,
    price: Annotated[float, typer.Option(help="The price offered; for a subscription, the fee.")],
    contract: Annotated[
        str | None,
        typer.Option(metavar="NAME", help="Default: country_screening, or what the terms imply."),
    ] = None,
    threshold: game.Threshold = None,
    tiers: game.Tiers = None,
    spending_cap: game.SpendingCap = None,
    exhaustive: game.Exhaustive = False,
    overrides: common.Overrides = None,
    as_json: common.AsJson = False,
    out: common.Out = None,
) -> None:
    """Whether to accept an offer, what it costs each year, and what to ask for instead."""
    loaded = common.open_scenario(scenario, overrides, out)
    with common.progress_bar() as progress:
        from hcvpolicy import offer

        result = offer(
            loaded,
            price=price,
            contract=contract,
            threshold=threshold,
            tiers=game.parse_tiers(tiers),
            spending_cap=spending_cap,
            exhaustive=exhaustive,
            progress=progress,
        )
    common.finish(result, as_json, out)
