"""Work for the tests' workers, which import it by name."""

import os
import signal
import time
from pathlib import Path

import numpy as np

from hcvpolicy import InputError


def noise(scale, seed):
    return {"seed": seed, "values": scale * np.random.default_rng(seed).standard_normal(3)}


def fussy(_, job):
    if job == 1:
        raise InputError("job 1", "it is odd", "Make it even")
    return 1 / (job - 3)


def process(_, job):
    time.sleep(0.05)
    return os.getpid()


def logged(folder, job):
    with (Path(folder) / "log").open("a") as log:
        log.write(f"{job}\n")
    return noise(1, job)


def dies_once(folder, job):
    """Job 3 kills its own worker, the first time that it is tried."""
    mark = Path(folder) / "died"
    if job == 3 and not mark.exists():
        mark.touch()
        os.kill(os.getpid(), signal.SIGKILL)
    return noise(1, job)


def always_dies(_, job):
    if job == 1:
        os.kill(os.getpid(), signal.SIGKILL)
    return job


def refuses(_):
    raise InputError("context", "it is unfit", "Mend it")


def prepared_by(_):
    return [os.getpid(), time.monotonic_ns()]


def context_itself(context, _):
    return context


def grows(kept, megabytes):
    """loky looks at a worker's memory at most once a second."""
    kept.append(np.ones(megabytes * 125_000))
    time.sleep(1.1 if megabytes else 0)
    return os.getpid()
