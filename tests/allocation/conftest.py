import functools
import shutil

import pytest

import hcvpolicy
from hcvpolicy.scenario.source import BUNDLED


@pytest.fixture(scope="session")
def solved():
    """`usa` with some values set, solved once."""

    @functools.cache
    def solve(*values):
        return hcvpolicy.allocate(hcvpolicy.load("usa", dict(values)), curves=False)

    return lambda values=None: solve(*(values or {}).items())


@pytest.fixture
def usa(tmp_path):
    """A copy that a test may edit."""
    return shutil.copytree(BUNDLED / "usa", tmp_path / "mine")


@pytest.fixture
def small(usa):
    """Makes a scenario of one stratum, whose short life keeps the literal model quick."""

    def make(values, row="88-92,male,10000,900,0.3,0.2,0.2,0.1,0.2"):
        (usa / "cohorts.csv").write_text(f"age,sex,people,infected,f0,f1,f2,f3,f4\n{row}\n")
        return hcvpolicy.load(usa, {"years": 1, "population.mortality_multiplier": 0.1, **values})

    return make
