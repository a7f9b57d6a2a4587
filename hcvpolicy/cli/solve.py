from typing import Annotated

import typer

from hcvpolicy.cli import common


def command(
    scenario: common.ScenarioName,
    contract: Annotated[list[str] | None, typer.Option(metavar="NAME")] = None,
    price: Annotated[float | None, typer.Option(help="The best response to this price.")] = None,
    exhaustive: Annotated[bool, typer.Option("--exhaustive", help="Try every policy.")] = False,
    overrides: common.Overrides = None,
    as_json: common.AsJson = False,
    out: common.Out = None,
) -> None:
    """The price, policy and gains that each contract leads to."""
    loaded = common.open_scenario(scenario, overrides, out)
    with common.progress_bar() as progress:
        from hcvpolicy import solve

        result = solve(
            loaded, contract=contract, price=price, exhaustive=exhaustive, progress=progress
        )
    common.finish(result, as_json, out)
