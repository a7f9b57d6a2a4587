from typing import Annotated

import typer

from hcvpolicy.cli import common
from hcvpolicy.cli import game_options as game


def command(
    scenario: common.ScenarioName,
    contract: game.Contracts = None,
    price: Annotated[
        float | None, typer.Option(help="Give the country's best response to this price.")
    ] = None,
    threshold: game.Threshold = None,
    tiers: game.Tiers = None,
    spending_cap: game.SpendingCap = None,
    bargaining_power: game.BargainingPower = None,
    exhaustive: game.Exhaustive = False,
    overrides: common.Overrides = None,
    as_json: common.AsJson = False,
    out: common.Out = None,
) -> None:
    """The price, policy and gains that each contract leads to."""
    loaded = common.open_scenario(scenario, overrides, out)
    with common.progress_bar() as progress:
        from hcvpolicy import solve

        result = solve(
            loaded,
            contract=contract,
            price=price,
            threshold=threshold,
            bargaining_power=bargaining_power,
            tiers=game.parse_tiers(tiers),
            spending_cap=spending_cap,
            exhaustive=exhaustive,
            progress=progress,
        )
    common.finish(result, as_json, out)
