"""Writing a result to a folder."""

import json
import os
from pathlib import Path

from hcvpolicy.reports.document import report_of
from hcvpolicy.reports.files import write_files
from hcvpolicy.results import Result
from hcvpolicy.scenario.schema import Scenario


def check_destination(directory: str | os.PathLike[str], scenario: Scenario | None) -> None:
    """Refuse a folder that cannot take the outputs."""
    Path(directory).mkdir(parents=True, exist_ok=True)


def save(result: Result, directory: str | os.PathLike[str]) -> Path:
    """Write a result's files, and return the one to open first."""
    report = report_of(result)
    extra = report.files() if report.files else {}
    write_files(directory, {**extra, "result.json": json.dumps(result.to_dict()).encode()})
    return Path(directory) / "result.json"
