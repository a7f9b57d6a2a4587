"""The error that users can act on."""

from collections.abc import Iterable
from difflib import get_close_matches
from numbers import Integral


class InputError(ValueError):
    """Bad input. The message names the place, the cause and the fix."""

    def __init__(self, place: str, cause: str, fix: str) -> None:
        super().__init__(place, cause, fix)
        self.place, self.cause, self.fix = place, cause, fix

    def __str__(self) -> str:
        return f"{self.place}: {self.cause}. {self.fix}{'' if self.fix.endswith('?') else '.'}"


def choose_from(given: str, valid: Iterable[str]) -> str:
    """The fix for a name that is not among `valid`."""
    names = list(valid)
    nearest = get_close_matches(given, names, n=1)
    hint = f"Did you mean '{nearest[0]}'? " if nearest else ""
    return f"{hint}Use one of: {', '.join(names)}"


def checked_whole(name: str, value: object, least: int, most: int) -> int:
    if isinstance(value, Integral) and not isinstance(value, bool) and least <= int(value) <= most:
        return int(value)
    raise InputError(
        name, f"{value!r} is not allowed", f"Give a whole number from {least:,} to {most:,}"
    )
