"""The one way to run many jobs: in this process, on local cores, or on a Dask cluster.

    def work(context, job): ...  # a module-level function that returns JSON-like data

    journal = journal_in(out, "agents", scenario, seed, options)  # None if `out` is None
    batch = run_jobs(work, range(500), context=scenario, workers=workers, scheduler=scheduler,
                     journal=journal, progress=progress, task="Replicates")
    batch.results     # in job order, with None for a job that failed
    batch.successes   # the same without those
    batch.failures    # Failure(index, error) for each job that raised
    batch.resumed     # how many results came from the journal

- A result passes through JSON however it ran, so tuples and NumPy arrays come back as lists, and
  floats, NaN included, come back exactly. It must depend only on the context and the job: put
  seeds in the job.
- `context` goes to each worker once. With `prepare=`, each worker calls `prepare(context)` once and
  gives `work` what that returned. An error in `prepare` ends the run.
- `workers=None` is one for each core, and `workers=1` is this process. Workers are fresh
  interpreters, never forks, and use one thread each. A killed worker's job is run again.
- A journal knows a job by its JSON, so with one, jobs must be JSON-like too. Give `journal_in`
  everything else that a result depends on. Failed jobs are tried again on resuming.
- For several rounds on the same warm workers, as in an optimiser:

    with Runner(work, context=scenario, workers=workers, journal=journal) as runner:
        first = runner.run(jobs, progress, "Round 1")
"""

from hcvpolicy.jobs.journal import Journal, journal_in
from hcvpolicy.jobs.runner import Batch, Failure, Runner, run_jobs

__all__ = ["Batch", "Failure", "Journal", "Runner", "journal_in", "run_jobs"]
