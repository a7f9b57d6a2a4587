"""The policies evaluated so far, shared by every contract."""

import numpy as np

from hcvpolicy.compartments.layout import TALLY
from hcvpolicy.compartments.model import Model
from hcvpolicy.compartments.outcomes import outcomes
from hcvpolicy.game.space import DECISIONS, Codes, PolicySpace
from hcvpolicy.game.table import OutcomeTable
from hcvpolicy.results import Progress, silent
from hcvpolicy.scenario.compartmental import CompartmentalScenario
from hcvpolicy.scenario.rate_tables import Array

BATCH = 2048


class Pool:
    """Row 0 is the baseline."""

    def __init__(self, scenario: CompartmentalScenario, *, by_year: bool = False) -> None:
        self.scenario = scenario
        self.space = PolicySpace(scenario)
        self.model = Model(scenario, max_checkup_rate=max(scenario.inputs.search.checkup_rates))
        self._keeps_years = by_year
        self.codes: Codes = np.zeros((1, DECISIONS), dtype=np.uint8)
        self._known = {self.codes.tobytes()}
        self._totals, self._by_year = self._run(self.codes)
        self._price()

    def __len__(self) -> int:
        return len(self.codes)

    def add(self, codes: Codes, progress: Progress = silent) -> int:
        """Evaluate those of `codes` that are new, and say how many were."""
        data = codes.tobytes()
        keys = dict.fromkeys(data[at : at + DECISIONS] for at in range(0, len(data), DECISIONS))
        fresh = [key for key in keys if key not in self._known]
        if not fresh:
            return 0
        codes = np.frombuffer(b"".join(fresh), dtype=np.uint8).reshape(-1, DECISIONS)
        parts = [(self._totals, self._by_year)]
        for start in range(0, len(codes), BATCH):
            progress("Evaluating policies", start, len(codes))
            parts.append(self._run(codes[start : start + BATCH]))
        self._totals, self._by_year = map(np.concatenate, zip(*parts, strict=True))
        self.codes = np.concatenate([self.codes, codes])
        self._known.update(fresh)
        self._price()
        return len(fresh)

    def _run(self, codes: Codes) -> tuple[Array, Array]:
        runs = self.model.run(self.space.rows(codes), yearly=self._keeps_years)
        if not self._keeps_years:
            return runs.totals, np.empty((len(codes), 0, 2, 2))
        return runs.totals, runs.yearly[:, :, [TALLY["treated"], TALLY["cured"]]]

    def _price(self) -> None:
        rows = self.space.rows(self.codes)
        self.outcomes = outcomes(
            self._totals, self._totals[0], rows, self.scenario.inputs.economics
        )
        columns = (
            self.outcomes[name] for name in ("benefit", "treated", "cured", "screening_cost")
        )
        benefit, treated, cured, screening_cost = columns
        self.table = OutcomeTable(
            benefit, treated, cured, screening_cost, rows[:, -1], self._by_year
        )
