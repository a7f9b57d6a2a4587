from typing import Annotated

import typer

from hcvpolicy.cli import common


def command(
    scenario: common.ScenarioName,
    replicates: Annotated[
        int, typer.Option(min=1, max=10_000, help="Runs of each strategy, paired by their luck.")
    ] = 20,
    outcomes: Annotated[
        str | None,
        typer.Option(
            metavar="METHOD",
            help="Lifetime outcomes by expected, accumulate, allocate or allocate_at_horizon.",
        ),
    ] = None,
    seed: common.Seed = 0,
    workers: common.Workers = None,
    scheduler: common.Scheduler = None,
    overrides: common.Overrides = None,
    as_json: common.AsJson = False,
    out: common.Out = None,
) -> None:
    """Treatment uptake, timing and transmission, by simulating each person. Try punjab."""
    loaded = common.open_scenario(scenario, overrides, out)
    from hcvpolicy.agents.analysis import agents

    with common.progress_bar() as progress:
        result = agents(
            loaded,
            replicates=replicates,
            outcomes=outcomes,
            seed=seed,
            workers=workers,
            scheduler=scheduler,
            out=out,
            progress=progress,
        )
    common.finish(result, as_json, out)
