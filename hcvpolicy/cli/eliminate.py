from typing import Annotated

import typer

from hcvpolicy.cli import common
from hcvpolicy.cli import game_options as game


def command(
    scenario: common.ScenarioName,
    price: Annotated[float, typer.Option(help="The price of a course.")],
    deadline: Annotated[int, typer.Option(help="The year in which all four must hold.")] = 2030,
    exhaustive: game.Exhaustive = False,
    overrides: common.Overrides = None,
    as_json: common.AsJson = False,
    out: common.Out = None,
) -> None:
    """The cheapest policy that meets the WHO's elimination targets, or that none does."""
    loaded = common.open_scenario(scenario, overrides, out)
    with common.progress_bar() as progress:
        from hcvpolicy import eliminate

        result = eliminate(
            loaded, price=price, deadline=deadline, exhaustive=exhaustive, progress=progress
        )
    common.finish(result, as_json, out)
