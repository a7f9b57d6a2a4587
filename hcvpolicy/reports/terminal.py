"""A report as text."""

import re

from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

from hcvpolicy.reports.document import Display, Report

PIPED_WIDTH = 120
_NUMERIC = re.compile(r"[-+<>]?([$€£]|[A-Z]{3} )?[\d.]|-?$")


def _plain(text: str, style: str = "") -> Text:
    """Users' text must act neither as Rich markup nor as terminal codes."""
    return Text(re.sub(r"[\x00-\x09\x0b-\x1f\x7f-\x9f]", " ", text), style=style)


def _table(display: Display) -> Table:
    table = Table(box=box.SIMPLE_HEAD, pad_edge=False, show_edge=False, collapse_padding=False)
    for column, heading in enumerate(display.header):
        cells = [row[column] for row in display.rows]
        numeric = all(_NUMERIC.match(cell) and len(cell) < 30 for cell in cells)
        # A number is never cut or folded: headings and prose wrap instead.
        longest = max(
            map(len, [*heading.split(), *(cells if numeric else " ".join(cells).split())]),
            default=1,
        )
        table.add_column(
            _plain(heading),
            justify="right" if numeric else "left",
            min_width=longest,
            overflow="fold",
        )
    for row in display.rows:
        table.add_row(*map(_plain, row))
    return table


def show(report: Report) -> None:
    console = Console()
    if not console.is_terminal:
        console.width = PIPED_WIDTH
    console.print(_plain(report.title, "bold"))
    if report.answer:
        console.print(_plain(" ".join(report.answer)))
    for display in report.tables:
        if display.in_terminal:
            console.print()
            if display.title:
                console.print(_plain(display.title, "bold"))
            console.print(_table(display), crop=False)
            if display.note:
                console.print(_plain(display.note, "dim"))
    if report.notes:
        console.print()
    for note in report.notes:
        console.print(_plain(f"Note: {note}", "yellow"))
