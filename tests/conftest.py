import json
import shutil
from dataclasses import dataclass
from pathlib import Path

import pytest
from hypothesis import settings

import hcvpolicy
from hcvpolicy.cli import main

FOUR_BANDS = Path(__file__).parent / "data" / "four_bands"

settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=30)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def four_bands():
    """The reference scenario."""
    return hcvpolicy.load(FOUR_BANDS)


@pytest.fixture
def folder(tmp_path):
    """A copy of the reference scenario that a test may edit."""
    return Path(shutil.copytree(FOUR_BANDS, tmp_path / "scenario"))


@dataclass
class Run:
    code: int
    out: str
    err: str

    @property
    def json(self):
        assert self.code == 0, self.err
        return json.loads(self.out)


@pytest.fixture
def cli(capsys):
    """Runs the command line in this process."""

    def run(*arguments):
        with pytest.raises(SystemExit) as stopped:
            main([str(argument) for argument in arguments])
        return Run(stopped.value.code or 0, *capsys.readouterr())

    return run
