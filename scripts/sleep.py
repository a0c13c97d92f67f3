"""How good the search for sleeping APs is, and what it costs, on one thread."""

import json
import multiprocessing
import os
import statistics
import sys

import numpy as np
from threadpoolctl import threadpool_limits

import harness
from harness.running.sandbox import ONE_THREAD
from scenarios import Instance
from scripts.ratios import REFERENCE, show, timed

SMALL_NETWORKS, DROPS = 200, 20


def score(instance: Instance, solver: str = "dual") -> float:
    result = harness.solve(instance, solver)
    if not result.passed or result.score is None:
        raise RuntimeError(f"{solver} fails the checks on {instance}")
    return result.score


def small(seed: int, most_aps: int = 12) -> Instance:
    """A network with any pilots, and a target of up to 0.8 of what all users can have."""
    rng = np.random.default_rng([15, seed])
    M, K = rng.integers(4, most_aps + 1), rng.integers(1, 8)
    N, area_km = rng.choice([1, 2, 4, 8]), rng.uniform(0.1, 1)
    tau_p = K if rng.random() < 0.5 else rng.integers(1, K + 1)
    fair = harness.generate(
        M=M, K=K, N=N, tau_p=tau_p, area_km=area_km, objective="max-min", seed=seed
    )
    qos = rng.choice([0, 0.2, 0.4, 0.6, 0.8]) * score(fair)
    return fair.replace(objective="ee", qos=qos, sleep_w=rng.choice([0, 0.1, 0.3]))


def gap_to_exhaustion(seed: int) -> float:
    threadpool_limits(1)
    instance = small(seed)
    return 1 - score(instance) / score(instance, "exhaustive")


def against_the_best_known() -> None:
    known, rows = json.loads((REFERENCE / "sleep" / "expected.json").read_text()), []
    for name in known:
        (instance,) = harness.load(REFERENCE / "sleep" / f"{name}.npz")
        ours, best = score(instance), known[name]["ee"]
        rows.append(
            {"case": name, "dual": f"{ours:.6f}", "over the best known": f"{ours / best - 1:+.3%}"}
        )
    show(rows)


def cost_in_solves(instance: Instance) -> float:
    return timed("dual", instance)[0] / timed("dual", instance.replace(sleep_w=None))[0]


def against_strongest() -> None:
    rows = []
    for M in (100, 400):
        drops = [harness.generate("night", M=M, seed=seed) for seed in range(DROPS)]
        gain = statistics.mean(score(each) / score(each, "strongest") - 1 for each in drops)
        costs = [cost_in_solves(each) for each in drops]
        solves = f"{statistics.median(costs):.0f}, at most {max(costs):.0f}"
        rows.append({"M": M, "over strongest": f"{gain:+.2%}", "time, in solves": solves})
    show(rows)
    large = harness.generate("night", M=10_000, K=1000, tau_c=5000)
    taken, found = timed("dual", large)
    one, all_awake = timed("dual", large.replace(sleep_w=None))
    before, after = (harness.verify(large, each.theta) for each in (all_awake, found))
    print(
        f"10,000 × 1,000: {taken:.1f} s, or {taken / one:.0f} solves; EE {after.score:.4f} with "
        f"{after.awake} awake, for {before.score:.4f} with all"
    )


def main() -> int:
    with multiprocessing.get_context("spawn").Pool() as pool:
        gaps = np.array(pool.map(gap_to_exhaustion, range(SMALL_NETWORKS), chunksize=4))
    missed = np.flatnonzero(gaps > 1e-5)
    print(f"dual misses the optimum on {len(missed)} of {len(gaps)}: {gaps[missed].round(4)}\n")
    os.environ.update(ONE_THREAD)  # Numba reads it when the first solver loads
    with threadpool_limits(1):
        against_the_best_known()
        against_strongest()
    return int(len(missed) > 0.01 * len(gaps))


if __name__ == "__main__":
    sys.exit(main())
