"""Filling the pool until no envelope changes."""

from collections.abc import Sequence

import numpy as np

from hcvpolicy.game.contracts import Contract
from hcvpolicy.game.pool import Pool
from hcvpolicy.game.space import TESTS
from hcvpolicy.game.terms import Terms
from hcvpolicy.results import Progress, silent

Market = tuple[Contract, Terms]


def search(pool: Pool, markets: Sequence[Market], progress: Progress = silent) -> None:
    campaigns = any(contract.allows_campaign for contract, _ in markets)

    def add(codes: np.ndarray) -> int:
        return pool.add(codes if campaigns else codes[codes[:, TESTS] == 0])

    add(pool.space.seeds())
    while True:
        progress("Searching policies", len(pool), None)
        rows: set[int] = set()
        decisive = set()
        for contract, terms in markets:
            envelope = contract.envelope(pool.table, terms)
            rows.update(envelope.lines.row[envelope.segments])
            decisive.add(contract.equilibrium(envelope, terms).row)
        if not add(pool.space.neighbours(pool.codes[sorted(rows)])) and not add(
            pool.space.neighbours(pool.codes[sorted(decisive)], wide=True)
        ):
            return
