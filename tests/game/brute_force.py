"""The game played literally: every offer on a grid, and every policy against each."""

import numpy as np
import pandas as pd

TIERS = [(30.0, 0.5), (60.0, 0.2)]
CAP = 2500.0


def random_table(seed, policies=12):
    rng = np.random.default_rng(seed)
    treated = rng.uniform(5, 100, policies)
    screens = rng.random(policies) < 0.5
    shares = rng.dirichlet(np.ones(4), policies) * 0.9  # a tenth come after the last year
    return pd.DataFrame(
        {
            "benefit": treated * (130 - treated * 0.7) * rng.uniform(0.6, 1, policies),
            "treated": treated,
            "cured": treated * rng.uniform(0.7, 1, policies),
            "screening_cost": screens * rng.uniform(50, 900, policies),
            **{f"treated_{year}": treated * shares[:, year] for year in range(4)},
        }
    )


def payoffs(table, contract, price, threshold=None, cost=0.0, budget=None, generic=None):
    """The company's profit and the country's gain as [offer, policy], the baseline last."""
    price = np.asarray(price, dtype=float)[:, None]
    benefit, treated, cured, screening = (
        table[name].to_numpy() for name in ("benefit", "treated", "cured", "screening_cost")
    )
    by_year = table.filter(like="treated_").to_numpy()
    paid = price * treated
    if contract == "risk_sharing":
        paid = price * cured
    elif contract == "quantity_discount":
        paid = price * np.minimum(treated, np.asarray(threshold)[:, None])
    elif contract == "subscription":
        paid = price + 0 * treated
    elif contract == "tiered_price":
        tiers = (np.clip(treated, 0, 30), np.clip(treated - 30, 0, 30), np.maximum(treated - 60, 0))
        paid = price * (tiers[0] + 0.5 * tiers[1] + 0.2 * tiers[2])
    elif contract == "spending_cap":
        paid = np.minimum(paid, CAP)
    profit, gain = paid - cost * treated, benefit - paid
    if generic is not None:
        year, generic_price = generic
        early = by_year[:, :year].sum(axis=1)
        switch = price > generic_price
        profit = np.where(switch, (price - cost) * early, profit)
        gain = np.where(switch, benefit - price * early - generic_price * (treated - early), gain)
    if contract == "company_screening":
        profit = profit - screening
    else:
        gain = gain - screening
    if contract == "fixed_price":
        gain = np.where(screening > 0, -np.inf, gain)
    if budget is not None:
        billed = by_year.max(axis=1) * (cured / treated if contract == "risk_sharing" else 1)
        gain = np.where(price * billed <= budget * (1 + 1e-12), gain, -np.inf)
    return np.pad(profit, ((0, 0), (0, 1))), np.pad(gain, ((0, 0), (0, 1)))


def responses(*arguments, **terms):
    """Each side's payoff for each offer. An indifferent country favours the company."""
    profit, gain = payoffs(*arguments, **terms)
    best = gain.max(axis=1, keepdims=True)
    return np.where(gain >= best - 1e-6, profit, -np.inf).max(axis=1), best[:, 0]


def best_on_grid(table, contract, max_price, power=1.0, **terms):
    """The largest Nash product over a fine grid of offers."""
    prices, thresholds = np.linspace(0, max_price, 20_001), None
    if contract == "subscription":
        prices = np.linspace(0, 7000, 20_001)
    if contract == "quantity_discount":
        grid = np.meshgrid(np.linspace(0, max_price, 161), np.linspace(0, 101, 304))
        thresholds = np.append(grid[1], np.full_like(prices, np.inf))
        prices = np.append(grid[0], prices)
    profit, gain = responses(table, contract, prices, thresholds, **terms)
    return (
        np.maximum(profit, 0) ** power * np.maximum(gain, 0) ** (1 - power) * (profit >= 0)
    ).max()
