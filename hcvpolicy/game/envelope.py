"""The country's best response at every price: the upper envelope of one line per choice."""

from dataclasses import dataclass, fields
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from hcvpolicy.game.table import TIE
from hcvpolicy.scenario.rate_tables import Array

Rows = NDArray[np.intp]


@dataclass(frozen=True)
class Lines:
    """The country's choices. At price p, up to `limit`, a choice gives

    the country `value` - p x `units`, and the company `margin` + p x `units`.
    """

    row: Rows
    """The policy's row in the outcome table. A policy has a line for each way to pay for it."""
    value: Array
    units: Array
    margin: Array
    limit: Array
    treated: Array
    tests: Array
    generic: NDArray[np.bool_]
    """Whether the country switches to the generic when it comes."""

    def take(self, chosen: Any) -> "Lines":
        return Lines(*(getattr(self, field.name)[chosen] for field in fields(self)))

    @staticmethod
    def join(parts: "list[Lines]") -> "Lines":
        return Lines(*(np.concatenate([getattr(p, f.name) for p in parts]) for f in fields(Lines)))


@dataclass(frozen=True)
class Point:
    """A price, the country's answer to it, and what each side gets."""

    price: float
    row: int
    company_profit: float
    country_gain: float
    threshold: float | None = None
    generic: bool = False


class Envelope:
    """The best lines from price 0 to `top`. One line must be the baseline's."""

    def __init__(self, lines: Lines, top: float) -> None:
        self.tie = TIE * max(float(lines.value.max()), 0.0)
        self.lines = lines.take(_contenders(lines, self.tie))
        self.corners, self.segments = _walk(self.lines, top)
        """Line `segments[i]` is the best from `corners[i]` to `corners[i + 1]`."""

    @property
    def rows(self) -> list[int]:
        """The policy along each segment."""
        return self.lines.row[self.segments].tolist()

    @cached_property
    def points(self) -> list[Point]:
        """The country's answer at each corner."""
        return self._respond(self.corners)

    def respond(self, price: float) -> Point:
        return self._respond([price])[0]

    def _respond(self, prices: list[float]) -> list[Point]:
        """An indifferent country gives the company more, then uses fewer courses, then tests."""
        lines = self.lines
        points: list[Point] = []
        size = max(1, 2**20 // len(lines.row))
        for start in range(0, len(prices), size):
            price = np.array(prices[start : start + size])[:, None]
            payment = price * lines.units
            tied = price <= lines.limit
            for wish in (lines.value - payment, lines.margin + payment):
                tied &= wish >= np.where(tied, wish, -np.inf).max(axis=1, keepdims=True) - self.tie
            fewest = np.where(tied, lines.treated, np.inf).min(axis=1, keepdims=True)
            tied &= lines.treated <= fewest * (1 + TIE)
            chosen = np.where(tied, lines.tests, np.inf).argmin(axis=1)
            points += map(self._point, chosen.tolist(), price[:, 0].tolist())
        return points

    def _point(self, line: int, price: float) -> Point:
        payment = price * self.lines.units[line]
        gain = float(self.lines.value[line] - payment)
        return Point(
            float(price),
            int(self.lines.row[line]),
            float(self.lines.margin[line] + payment),
            0.0 if abs(gain) <= self.tie else gain,
            generic=bool(self.lines.generic[line]),
        )

    def lowest_price_for(self, gain: float) -> float:
        """The lowest price at which the country's best gain is no more than `gain`."""
        for start, end, line in zip(self.corners, self.corners[1:], self.segments, strict=False):
            value, units = self.lines.value[line], self.lines.units[line]
            if value - start * units <= gain + self.tie:
                return start
            if value - end * units <= gain + self.tie:
                return min(end, float((value - gain) / units))
        return self.corners[-1]


def _contenders(lines: Lines, tie: float) -> Rows:
    """Leave out each line that a flatter one, with no limit, beats clearly at every price."""
    order = np.argsort(lines.units, kind="stable")
    value = lines.value[order]
    best_flatter = np.maximum.accumulate(np.where(np.isinf(lines.limit[order]), value, -np.inf))
    return np.sort(order[value >= best_flatter - tie])


def _walk(lines: Lines, top: float) -> tuple[list[float], list[int]]:
    """Follow the best line upward in price until a flatter one crosses it or its limit comes."""

    def best_just_above(price: float) -> int:
        gain = np.where(price < lines.limit, lines.value - price * lines.units, -np.inf)
        best = np.flatnonzero(gain == gain.max())
        return int(best[lines.units[best].argmin()])

    price, line = 0.0, best_just_above(0.0)
    corners = [price]
    segments: list[int] = []
    while True:
        flatter = np.flatnonzero(lines.units < lines.units[line])
        crossing = (lines.value[line] - lines.value[flatter]) / (
            lines.units[line] - lines.units[flatter]
        )
        crossing[np.maximum(crossing, price) >= lines.limit[flatter]] = np.inf
        first = float(crossing.min(initial=np.inf))
        end = min(max(first, price), float(lines.limit[line]), top)
        if np.isinf(end):  # the last line is flat, and no price is too high to name
            return corners, segments
        if end > price:
            corners.append(end)
            segments.append(line)
        if end >= top:
            return corners, segments
        price = end
        line = best_just_above(end) if end == lines.limit[line] else int(flatter[crossing.argmin()])
