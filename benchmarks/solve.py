"""Whole processes, in units: `solve israel` with and without compiled code, `check`, `--help`."""

import os
import subprocess
import sys
import tempfile
import time


def process(arguments: list[str], cache: str) -> tuple[float, float]:
    """Seconds and peak megabytes."""
    start = time.perf_counter()
    child = subprocess.Popen(
        [sys.executable, "-m", "hcvpolicy", *arguments],
        env=os.environ | {"NUMBA_CACHE_DIR": cache},
        stdout=subprocess.DEVNULL,
        stderr=subprocess.DEVNULL,
    )
    _, status, usage = os.wait4(child.pid, 0)
    assert status == 0, arguments
    return time.perf_counter() - start, usage.ru_maxrss / (1e6 if sys.platform == "darwin" else 1e3)


def main() -> None:
    with tempfile.TemporaryDirectory() as cache:
        runs = {
            name: [process(arguments, cache) for _ in range(repeats)]
            for name, arguments, repeats in (
                ("solve israel, first run", ["solve", "israel"], 1),
                ("solve israel", ["solve", "israel"], 7),
                ("check israel", ["check", "israel"], 7),
                ("--help", ["--help"], 7),
            )
        }
    from benchmarks.timing import unit  # last, since a child's peak starts from its parent's

    one = unit()
    print(f"unit: {one:.3f} s")
    for name, found in runs.items():
        taken, memory = min(found)
        print(f"{name}: {taken / one:.1f} units ({taken:.2f} s), {memory:.0f} MB")


if __name__ == "__main__":
    main()
