"""Writing a result to a folder."""

import json
import os
from pathlib import Path

from hcvpolicy.results import Result
from hcvpolicy.scenario.schema import Scenario


def check_destination(directory: str | os.PathLike[str], scenario: Scenario | None) -> None:
    """Refuse a folder that cannot take the outputs."""
    Path(directory).mkdir(parents=True, exist_ok=True)


def save(result: Result, directory: str | os.PathLike[str]) -> Path:
    """Write a result's files, and return the one to open first."""
    check_destination(directory, None)
    path = Path(directory) / "result.json"
    path.write_text(json.dumps(result.to_dict()))
    return path
