from pathlib import Path
from typing import Annotated

import typer

from hcvpolicy.cli import common


def command(
    scenario: common.ScenarioName,
    budget: Annotated[
        float | None, typer.Option(help="The yearly budget, for all cohorts together: 5e9.")
    ] = None,
    price: Annotated[float | None, typer.Option(help="The price of a course.")] = None,
    plan: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="Also evaluate this screening and waiting plan."),
    ] = None,
    policies: Annotated[
        bool, typer.Option("--policies", help="Also run the six basic policies of Li (2015).")
    ] = False,
    grid: Annotated[
        bool, typer.Option("--grid", help="Also try a grid of plans that never change.")
    ] = False,
    curves: Annotated[bool, typer.Option(help="Solve again at other budgets and prices.")] = True,
    overrides: common.Overrides = None,
    as_json: common.AsJson = False,
    out: common.Out = None,
) -> None:
    """Whom to screen and treat on a yearly budget, with a bound on any better plan."""
    loaded = common.open_scenario(scenario, overrides, out)
    from hcvpolicy import allocate

    with common.progress_bar() as progress:
        result = allocate(
            loaded,
            budget=budget,
            price=price,
            plan=plan,
            policies=policies,
            grid=grid,
            curves=curves,
            progress=progress,
        )
    common.finish(result, as_json, out)
