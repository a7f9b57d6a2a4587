"""Contracts: each turns the outcome table into lines, and its envelope into a deal."""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from hcvpolicy.game.envelope import Envelope, Lines, Point
from hcvpolicy.game.table import OutcomeTable
from hcvpolicy.game.terms import Terms
from hcvpolicy.scenario.rate_tables import Array

NO_DEAL = Point(price=0.0, row=0, company_profit=0.0, country_gain=0.0)
_TREATED, _CURED = 0, 1


class Contract:
    """A price for each course, with the country paying for screening. The others vary this."""

    allows_campaign = True
    company_screens = False
    bills = _TREATED

    def units(self, count: Array, terms: Terms) -> Array:
        """How many times the price is paid for a count of courses or cures."""
        return count

    def top_price(self, terms: Terms) -> float:
        return terms.max_price

    def lines(self, table: OutcomeTable, terms: Terms) -> Lines:
        count = table.cured if self.bills == _CURED else table.treated
        lines = Lines(
            row=np.arange(len(table)),
            value=table.benefit - table.screening_cost * (not self.company_screens),
            units=self.units(count, terms),
            margin=-terms.production_cost * table.treated
            - table.screening_cost * self.company_screens,
            limit=np.full(len(table), np.inf),
            treated=table.treated,
            tests=table.tests,
        )
        ways = [self._within_budget(lines, table.by_year, terms)]
        if terms.generic_year is not None:
            # The country may go on buying from the company, or switch when the generic comes.
            before = table.by_year[:, : terms.generic_year]
            later = table.treated - before[:, :, _TREATED, 0].sum(axis=1)
            switching = replace(
                lines,
                value=lines.value - terms.generic_price * later,
                units=self.units(before[:, :, self.bills, 0].sum(axis=1), terms),
                margin=lines.margin + terms.production_cost * later,
            )
            switching = self._within_budget(switching, before, terms)
            if terms.yearly_budget is not None:
                peak = table.by_year[:, terms.generic_year :, _TREATED, 1].max(axis=1, initial=0)
                switching = switching.take(peak * terms.generic_price <= terms.yearly_budget)
            ways.append(switching)
        lines = Lines.join(ways) if len(ways) > 1 else ways[0]
        return lines if self.allows_campaign else lines.take(lines.tests == 0)

    def _within_budget(self, lines: Lines, by_year: Array, terms: Terms) -> Lines:
        if terms.yearly_budget is None:
            return lines
        peak = by_year[:, :, self.bills, 1].max(axis=1, initial=0)
        limit = np.divide(terms.yearly_budget, peak, out=lines.limit.copy(), where=peak > 0)
        return replace(lines, limit=limit)

    def envelope(self, table: OutcomeTable, terms: Terms) -> Envelope:
        return Envelope(self.lines(table, terms), self.top_price(terms))

    def respond(self, envelope: Envelope, price: float, threshold: float | None = None) -> Point:
        """What an offer leads to."""
        return envelope.respond(price)

    def offers(self, envelope: Envelope, terms: Terms) -> Iterator[Point]:
        """Terms among which the best must lie, by rising price."""
        power, lines = terms.bargaining_power, envelope.lines
        yield envelope.points[0]
        for index, line in enumerate(envelope.segments):
            start, end = envelope.corners[index : index + 2]
            if power < 1 and lines.units[line] > 0:
                # Along one line the joint gain is fixed, and the bargain splits it by power.
                profit = power * (lines.value[line] + lines.margin[line])
                price = (profit - lines.margin[line]) / lines.units[line]
                # The country turns to this line only just above `start`, unless it is tied there.
                if price < end:
                    yield envelope.respond(max(price, start + 2 * envelope.tie / lines.units[line]))
            yield envelope.points[index + 1]

    def equilibrium(self, envelope: Envelope, terms: Terms) -> Point:
        """The terms with the largest Nash product, which at power 1 is the company's profit."""
        power, tie = terms.bargaining_power, envelope.tie
        best, best_product = NO_DEAL, 0.0
        for offer in self.offers(envelope, terms):
            if offer.company_profit >= -tie and offer.country_gain >= 0:
                product = max(offer.company_profit, 0) ** power * offer.country_gain ** (1 - power)
                if product > best_product + tie:
                    best, best_product = offer, product
        return best


class FixedPrice(Contract):
    allows_campaign = False


class CompanyScreening(Contract):
    company_screens = True


class RiskSharing(Contract):
    bills = _CURED


class QuantityDiscount(Contract):
    """Courses past a threshold are free.

    A country that passes the threshold pays a fixed sum and so runs its price-0 policy. It does
    that if the sum is at most what paying for every course would lose it.
    """

    def respond(self, envelope: Envelope, price: float, threshold: float | None = None) -> Point:
        """Without a threshold, the company sets the one that suits it best at this price."""
        plain, free = envelope.respond(price), envelope.points[0]
        most = free.country_gain - plain.country_gain
        if threshold is None:
            threshold = most / price if price > 0 else 0.0
            if plain.company_profit > free.company_profit + most + envelope.tie:
                return plain  # the extra courses cost more to make than they bring
        capped = self._capped(envelope, price, threshold)
        difference = capped.country_gain - plain.country_gain
        if abs(difference) <= envelope.tie:
            difference = capped.company_profit - plain.company_profit + envelope.tie
        return capped if difference >= 0 else replace(plain, threshold=threshold)

    def offers(self, envelope: Envelope, terms: Terms) -> Iterator[Point]:
        free, power = envelope.points[0], terms.bargaining_power
        most = free.country_gain - envelope.points[-1].country_gain
        joint = free.country_gain + free.company_profit
        payment = min(most, power * joint - free.company_profit)
        if payment > 0:
            price = envelope.lowest_price_for(free.country_gain - payment)
            yield self._capped(envelope, price, payment / price if price > 0 else 0.0)
        yield from super().offers(envelope, terms)  # with a threshold that is never reached

    @staticmethod
    def _capped(envelope: Envelope, price: float, threshold: float) -> Point:
        free, payment = envelope.points[0], price * threshold
        gain = free.country_gain - payment
        gain = 0.0 if abs(gain) <= envelope.tie else gain
        return Point(price, free.row, free.company_profit + payment, gain, threshold)


class Subscription(Contract):
    """One fee for any number of courses."""

    def units(self, count: Array, terms: Terms) -> Array:
        return np.where(count > 0, 1.0, 0.0)

    def top_price(self, terms: Terms) -> float:
        return math.inf


class TieredPrice(Contract):
    """Courses past each tier's start cost that tier's share of the price."""

    def units(self, count: Array, terms: Terms) -> Array:
        units, share_before = count, 1.0
        for start, share in terms.tiers:
            units = units + (share - share_before) * np.maximum(count - start, 0)
            share_before = share
        return units


class SpendingCap(Contract):
    """The country pays for each course until it has paid the cap."""

    def lines(self, table: OutcomeTable, terms: Terms) -> Lines:
        plain, cap = super().lines(table, terms), terms.spending_cap
        if cap is None:
            return plain
        # The country pays the less of two bills, so its gain is the higher of two lines.
        capped = replace(
            plain, value=plain.value - cap, units=0 * plain.units, margin=plain.margin + cap
        )
        return Lines.join([plain, capped])


CONTRACTS: dict[str, Contract] = {
    "fixed_price": FixedPrice(),
    "country_screening": Contract(),
    "company_screening": CompanyScreening(),
    "risk_sharing": RiskSharing(),
    "quantity_discount": QuantityDiscount(),
    "subscription": Subscription(),
    "tiered_price": TieredPrice(),
    "spending_cap": SpendingCap(),
}
STANDARD_CONTRACTS = tuple(CONTRACTS)[:5]
