"""A report as text."""

import re
from dataclasses import replace

from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

from hcvpolicy.reports.document import Display, Report, numeric_columns

PIPED_WIDTH = 120
MIN_PROSE_WIDTH = 30


def _plain(text: str, style: str = "") -> Text:
    """Users' text must act neither as Rich markup nor as terminal codes."""
    return Text(re.sub(r"[\x00-\x09\x0b-\x1f\x7f-\x9f]", " ", text), style=style)


def _table(display: Display) -> Table:
    table = Table(box=box.SIMPLE_HEAD, pad_edge=False, show_edge=False, collapse_padding=False)
    for column, numeric in enumerate(numeric_columns(display)):
        heading, cells = display.header[column], [row[column] for row in display.rows]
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


def _fitted(display: Display, width: int) -> list[Display]:
    """Give a last column of prose a table of its own, if the numbers would squeeze it."""
    columns = list(zip(*display.rows, strict=True))
    if len(columns) < 4 or (prose := max(map(len, columns[-1]))) < MIN_PROSE_WIDTH:
        return [display]
    headings = (max(map(len, heading.split()), default=0) for heading in display.header)
    used = sum(
        max(*map(len, cells), least) + 3
        for cells, least in zip(columns[:-1], headings, strict=False)
    )
    if width - used >= prose:
        return [display]
    return [
        replace(display, header=display.header[:-1], rows=[row[:-1] for row in display.rows]),
        Display("", (display.header[0], display.header[-1]), [(r[0], r[-1]) for r in display.rows]),
    ]


def show(report: Report) -> None:
    console = Console()
    if not console.is_terminal:
        console.width = PIPED_WIDTH
    console.print(_plain(report.title, "bold"))
    if report.answer:
        console.print(_plain(" ".join(report.answer)))
    for display in (part for whole in report.tables for part in _fitted(whole, console.width)):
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
