from typing import Annotated

import typer

from hcvpolicy.cli import common
from hcvpolicy.cli import game_options as game
from hcvpolicy.errors import InputError


def command(
    scenario: common.ScenarioName,
    method: Annotated[
        str, typer.Option(metavar="NAME", help="one-way, two-way, psa or sobol.")
    ] = "one-way",
    draws: Annotated[
        int | None,
        typer.Option(help="For psa (default 200), or sobol (default 64, each of inputs + 2 runs)."),
    ] = None,
    parameter: Annotated[
        list[str] | None,
        typer.Option(
            metavar="KEY[=LOW:HIGH]", help="Vary only this input, or over this range. Repeatable."
        ),
    ] = None,
    points: Annotated[
        int | None, typer.Option(help="Values across a range: 5 for one-way, 7 for two-way.")
    ] = None,
    contract: game.Contracts = None,
    price: Annotated[
        float | None,
        typer.Option(help="For psa: cost-effectiveness, EVPI and EVPPI at this price."),
    ] = None,
    replicates: Annotated[
        int | None, typer.Option(help="For agents: simulations averaged in each run. Default: 4.")
    ] = None,
    seed: common.Seed = 0,
    workers: common.Workers = None,
    scheduler: common.Scheduler = None,
    overrides: common.Overrides = None,
    as_json: common.AsJson = False,
    out: common.Out = None,
) -> None:
    """What moves the answer, and how sure it is. With --out, a stopped run resumes."""
    loaded = common.open_scenario(scenario, overrides, out)
    parameters = dict(map(_parse_parameter, parameter or ()))
    try:
        with common.progress_bar() as progress:
            from hcvpolicy.sensitivity.analysis import sensitivity

            result = sensitivity(
                loaded,
                method,
                draws=draws,
                seed=seed,
                parameters=parameters,
                points=points,
                contract=contract,
                price=price,
                replicates=replicates,
                workers=workers,
                scheduler=scheduler,
                out=out,
                progress=progress,
            )
    except KeyboardInterrupt:
        advice = "Repeat the command to resume." if out else "With --out, a run can be resumed."
        typer.echo(f"Stopped. {advice}", err=True)
        raise typer.Exit(130) from None
    common.finish(result, as_json, out)


def _parse_parameter(text: str) -> tuple[str, tuple[float, float] | None]:
    key, equals, ends = (part.strip() for part in text.partition("="))
    if not equals:
        return key, None
    try:
        low, high = map(float, ends.split(":"))
    except ValueError:
        raise InputError(
            f"--parameter {text}",
            f"'{ends}' is not a range",
            "Write, for example, --parameter economics.cost_checkup=100:250",
        ) from None
    return key, (low, high)
