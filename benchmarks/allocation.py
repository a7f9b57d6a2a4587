"""The allocation optimiser against the search of Li (2015), run one plan at a time in NumPy.

The search is given every help short of batching: its matrices are made before the clock starts,
both sexes move in one product, and the 50 years after the plan are summed in advance. It tries one
rule, where the thesis tries two. Times are CPU times, after compilation.
"""

import itertools
import time

import numpy as np

import hcvpolicy
from hcvpolicy.allocation import model as places
from hcvpolicy.allocation.constraints import accounts, problems_of
from hcvpolicy.allocation.model import KNOWN, PLACES, STAGES, TREATED, build_model
from hcvpolicy.allocation.optimiser import optimise
from hcvpolicy.allocation.solution import gap

SHARES = (0.0, 0.2, 0.4, 0.6, 0.8, 1.0)
GROUP_OF_STAGE = (3, 3, 2, 2, 1)  # 0 is screening, then the queue: F4, F2-F3, F0-F1


def plain_search(dynamics, yearly_budget):
    """Prepare the sickest-first search. Returns a function that runs it for the best gain."""
    strata, quarters, _ = dynamics.edges.shape
    size = strata * PLACES
    moves, acts = np.zeros((quarters, size, size)), np.zeros((size, size))
    costs, benefit = np.zeros((4, size)), np.zeros((quarters, size))
    group = np.full(size, 4)
    for stratum in range(strata):
        at = stratum * PLACES
        moves[:, at + places.TARGET, at + places.ORIGIN] = dynamics.edges[stratum]
        pool, known = at + np.arange(KNOWN), at + KNOWN + np.arange(STAGES)
        acts[pool, pool] = acts[known, known] = -1
        acts[pool + KNOWN, pool] = acts[known + TREATED - KNOWN, known] = 1
        group[pool], group[known] = 0, GROUP_OF_STAGE
        costs[0, pool] = dynamics.reach * dynamics.positive_test
        costs[0, at + places.HEALTHY] = dynamics.reach * dynamics.negative_test
        costs[GROUP_OF_STAGE, known] = dynamics.course
        benefit[:, known] = dynamics.benefit[stratum]
    steps = list(zip(moves, moves @ acts, benefit, strict=True))
    start, money = dynamics.start.ravel(), yearly_budget / 4

    def evaluate(shares):
        people, gain, rates = start, 0.0, np.zeros(5)
        for quarter, (move, act, worth) in enumerate(steps):
            test_all, *queue = costs.dot(people).tolist()
            for_tests = shares[quarter // 8] * money
            left = money - for_tests
            for position, cost in enumerate(queue, start=1):
                spent = min(cost, left)
                rates[position] = spent / cost if cost > 0 else 0.0
                left -= spent
            rates[0] = dynamics.reach * min(1.0, (for_tests + left) / test_all)
            reached = people * rates[group]
            gain += worth.dot(reached)
            people = move.dot(people) + act.dot(reached)
        return gain

    return lambda: max(map(evaluate, itertools.product(SHARES, repeat=5)))


def timed(work, repeats=1):
    """The result, and the median CPU time."""
    times = []
    for _ in range(repeats):
        start = time.process_time()
        result = work()
        times.append(time.process_time() - start)
    return result, float(np.median(times))


def main():
    print("budget  cohort  search s  optimiser s  ratio    gap  over the search")
    ratios = []
    for budget in (5e9, 1e10):
        scenario = hcvpolicy.load("usa", {"budget.yearly": budget})
        hcvpolicy.allocate(scenario, curves=False)
        whole, whole_time = timed(lambda s=scenario: hcvpolicy.allocate(s, curves=False), 3)
        searches = 0.0
        for index, (cohort, (members, share)) in enumerate(accounts(scenario).items()):
            search = plain_search(build_model(scenario).part(members).dynamics, budget * share)
            searched, search_time = timed(search)
            if not np.isclose(searched, whole.rules["sickest_first"].gains[cohort].max()):
                raise SystemExit("The NumPy search and the compiled search disagree")

            def solve(scenario=scenario, index=index):
                return optimise(problems_of(scenario, build_model(scenario))[index])

            best, own_time = timed(solve, 5)
            searches += search_time
            ratios.append(search_time / own_time)
            print(
                f"{budget / 1e9:5.0f}B  {cohort:>6}  {search_time:8.2f}  {own_time:11.3f}  "
                f"{ratios[-1]:4.0f}x  {gap(best.gain, best.bound):.2%}  "
                f"{best.gain / searched - 1:+15.1%}"
            )
        print(
            f"        allocate --no-curves, with its own search of both rules: {whole_time:.2f} s, "
            f"{searches / whole_time:.0f}x"
        )
    print(f"Plan and bound against the 7,776-point search: {min(ratios):.0f}x at worst (aim: 20x)")


if __name__ == "__main__":
    main()
