from pathlib import Path
from typing import Annotated

import typer

from hcvpolicy.cli import common


def command(
    country: Annotated[str, typer.Argument(metavar="COUNTRY", help="Its name or ISO code.")],
    directory: Annotated[Path, typer.Argument(metavar="DIR", help="The folder to write.")],
    start_year: Annotated[int, typer.Option(help="The year in which policy starts.")] = 2025,
    xlsx: Annotated[
        bool, typer.Option("--xlsx", help="Write the tables as Excel workbooks, not CSV.")
    ] = False,
    as_json: common.AsJson = False,
) -> None:
    """Start a scenario for any country, with a template for its targets."""
    from hcvpolicy import new

    common.finish(new(country, directory, start_year=start_year, xlsx=xlsx), as_json)
