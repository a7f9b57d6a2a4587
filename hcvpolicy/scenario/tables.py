"""The one reader of input tables."""

import csv
import io
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

from hcvpolicy.errors import InputError, choose_from

MAX_FILE_BYTES = 50_000_000
SEXES = ("female", "male")


@dataclass(frozen=True)
class Row:
    """One row. Its methods read a cell or raise an error that names it."""

    file: str
    line: int
    cells: Mapping[str, str]

    def place(self, column: str | None = None) -> str:
        return f"{self.file}, row {self.line}" + (f", column {column}" if column else "")

    def blank(self, column: str) -> bool:
        return not self.text(column)

    def text(self, column: str) -> str:
        return self.cells.get(column, "")

    def number(self, column: str, low: float = 0.0, high: float = math.inf) -> float:
        try:
            value = float(self.text(column))
        except ValueError:
            value = math.nan
        if not math.isfinite(value):
            raise InputError(
                self.place(column), f"'{self.text(column)}' is not a number", "Give a number"
            )
        if not low <= value <= high:
            allowed = f"{low:g} or more" if high == math.inf else f"from {low:g} to {high:g}"
            cause = "is negative" if value < 0 <= low else "is out of range"
            raise InputError(self.place(column), f"{value:g} {cause}", f"Give a value {allowed}")
        return value

    def choice(self, column: str, valid: Sequence[str]) -> int:
        """The position in `valid` of the cell's text."""
        text = self.text(column)
        folded = [name.casefold() for name in valid]
        if text.casefold() not in folded:
            raise InputError(self.place(column), f"'{text}' is unknown", choose_from(text, valid))
        return folded.index(text.casefold())

    def sex(self, column: str = "sex") -> int:
        """The position in `SEXES`."""
        return self.choice(column, SEXES)

    def age(self, column: str = "age") -> int:
        """The first year of age that the cell names."""
        value = self.number(column, high=150)
        if not value.is_integer():
            raise InputError(self.place(column), f"{value:g} is not whole", "Give whole years")
        return int(value)


@dataclass(frozen=True)
class Table:
    file: str
    columns: tuple[str, ...]
    rows: tuple[Row, ...]


def split_sheet(reference: str) -> tuple[str, str | None]:
    """Split `book.xlsx#sheet` into the file and the sheet."""
    name, mark, sheet = reference.rpartition("#")
    return (name, sheet) if mark and name.lower().endswith(".xlsx") else (reference, None)


def read_bytes(path: Path, place: str) -> bytes:
    try:
        if not path.is_file():
            raise InputError(place, f"there is no file {path}", "Correct the name or add the file")
        if path.stat().st_size > MAX_FILE_BYTES:
            raise InputError(
                place, f"{path} is above the limit of 50 MB", "Keep only the rows that are needed"
            )
        return path.read_bytes()
    except OSError as error:
        raise InputError(
            place, f"{path} cannot be read ({error.strerror})", "Check its name and permissions"
        ) from None


def read_table(reference: str, columns: Sequence[str], optional: Sequence[str] = ()) -> Table:
    """Read a table that is not part of a scenario, such as calibration targets."""
    name, sheet = split_sheet(reference)
    return parse_table(read_bytes(Path(name), name), name, columns, optional, sheet=sheet)


def parse_table(
    data: bytes,
    file: str,
    columns: Sequence[str],
    optional: Sequence[str] = (),
    *,
    sheet: str | None = None,
) -> Table:
    header, *lines = list(csv.reader(io.StringIO(data.decode("utf-8-sig")))) or [[]]
    for column in columns:
        if column not in header:
            raise InputError(file, f"there is no column '{column}'", f"Give {', '.join(columns)}")
    rows = (
        Row(file, line, dict(zip(header, cells, strict=False)))
        for line, cells in enumerate(lines, start=2)
        if cells
    )
    return Table(file, tuple(c for c in (*columns, *optional) if c in header), tuple(rows))
