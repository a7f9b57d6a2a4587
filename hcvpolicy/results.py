"""What the results of all analyses have in common."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from html import escape
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    import pandas as pd

FORMAT = 1

Progress = Callable[[str, int, int | None], None]
"""Hears what is going on, how much of it is done, and how much there is if that is known."""


def silent(task: str, done: int, total: int | None) -> None:
    """The `Progress` of a caller who wants none."""


class Result(ABC):
    """The answer of an analysis. Subclasses are frozen dataclasses with `repr=False`."""

    @abstractmethod
    def _content(self) -> dict[str, Any]:
        """The analysis's own JSON keys, in plain Python types."""

    @property
    @abstractmethod
    def tables(self) -> dict[str, "pd.DataFrame"]:
        """Tidy tables by name, the main one first."""

    def to_dict(self) -> dict[str, Any]:
        """The document that `--json` prints."""
        return {"format": FORMAT, **self._content()}

    def __repr__(self) -> str:
        main, *others = self.tables.items()
        rest = f"\nAlso in .tables: {', '.join(name for name, _ in others)}" if others else ""
        return f"{type(self).__name__}\n{main[1].to_string(index=False, max_rows=30)}{rest}"

    def _repr_html_(self) -> str:
        return "".join(
            f"<h4>{escape(name)}</h4>{table.to_html(index=False, max_rows=12)}"
            for name, table in self.tables.items()
        )


def frame(data: Any) -> "pd.DataFrame":
    """A DataFrame. pandas is imported here, so commands that only print never wait for it."""
    import pandas as pd

    return pd.DataFrame(data)


def records(columns: Mapping[str, Any]) -> list[dict[str, Any]]:
    """NumPy columns as JSON rows."""
    rows = zip(*(column.tolist() for column in columns.values()), strict=True)
    return [dict(zip(columns, row, strict=True)) for row in rows]
