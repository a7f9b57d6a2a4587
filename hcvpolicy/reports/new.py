"""Writing a new scenario, and the report of `new`."""

import io
import os
import shlex
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

from hcvpolicy.calibration.new import START_YEAR, WORKBOOK, NewScenario, draft, targets_name
from hcvpolicy.errors import InputError
from hcvpolicy.reports.document import Display, Report
from hcvpolicy.reports.files import as_input_error, write_files
from hcvpolicy.reports.numbers import count
from hcvpolicy.scenario.compartmental import CompartmentalScenario
from hcvpolicy.scenario.derived import Rows, to_csv
from hcvpolicy.scenario.loading import load_as
from hcvpolicy.scenario.source import FILE_NAME


def new(
    country: str,
    directory: str | os.PathLike[str],
    *,
    start_year: int = START_YEAR,
    xlsx: bool = False,
) -> NewScenario:
    """Write a scenario for a country, by name or ISO code, and a template for its targets.

    With `xlsx` the tables are sheets of a workbook. No file is ever replaced.
    """
    root = Path(directory).expanduser()
    if os.path.lexists(root) and not root.is_dir():
        raise InputError(str(root), "this is a file, not a folder", "Give another folder")
    made = draft(country, start_year, xlsx=xlsx)
    with as_input_error(root):
        if xlsx:
            files = {WORKBOOK: _workbook(made.tables)}
        else:
            files = {f"{name}.csv": to_csv(rows) for name, rows in made.tables.items()}
        targets = targets_name(xlsx)
        if not os.path.lexists(root / targets):  # the analyst's survey may be there already
            files[targets] = _workbook({"targets": made.targets}) if xlsx else to_csv(made.targets)
    files[FILE_NAME] = made.text.encode()
    for name in reversed(files):
        if os.path.lexists(root / name):
            raise InputError(
                str(root / name), "this already exists", "Give another folder, or move that file"
            )
    write_files(root, files)
    return NewScenario(load_as(CompartmentalScenario, root), root, root / targets, tuple(files))


def _workbook(tables: Mapping[str, Rows]) -> bytes:
    from openpyxl import Workbook
    from openpyxl.styles import Font

    book, data = Workbook(), io.BytesIO()
    book.remove(book.worksheets[0])
    for name, rows in tables.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append([_typed(cell) for cell in row])
        for cell, column in zip(sheet[1], zip(*rows, strict=True), strict=True):
            cell.font = Font(bold=True)
            width = max(len(str(value)) for value in column) + 2
            sheet.column_dimensions[cell.column_letter].width = width
        sheet.freeze_panes = "A2"
    book.save(data)
    return data.getvalue()


def _typed(cell: Any) -> Any:
    if isinstance(cell, str):
        with suppress(ValueError):
            return float(cell)
    return cell


def report(result: NewScenario) -> Report:
    scenario, folder = result.scenario, str(result.directory)
    fitted = shlex.quote(f"{folder}-fitted" if result.directory.name else "fitted")
    steps = (
        f"Put your figures in {result.targets}. Rows left empty are skipped.",
        f"Set [economics] in {result.directory / FILE_NAME}.",
        f"hcvpolicy calibrate {shlex.quote(folder)} "
        f"--targets {shlex.quote(str(result.targets))} --out {fitted}",
        f"hcvpolicy solve {fitted}",
    )
    return Report(
        f"{scenario.name}: a new scenario",
        [
            f"Wrote {result.directory / FILE_NAME} and its tables, for "
            f"{count(float(scenario.initial.sum()))} people in {scenario.inputs.start_year}. "
            "It runs, but its epidemic and its costs are Israel's.",
        ],
        [Display("Next", ("Step", "What to do"), [(str(n), s) for n, s in enumerate(steps, 1)])],
        notes=scenario.warnings(),
    )
