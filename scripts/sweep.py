"""`dual` on seeded instances from every corner of the model, against `apg-bb` and `ipopt`."""

import argparse
import multiprocessing
import sys
from collections import Counter
from typing import Any

import numpy as np
from threadpoolctl import threadpool_limits

import harness
from harness.api.result import Result
from scenarios import Instance, formulas
from solvers import feasibility
from solvers.kernels import problem

SHARES = (0, 0.01, 0.3, 0.6, 0.9, 0.99, 1.02)  # of the largest target that can be met
IPOPT_NONZEROS = 50_000  # beyond which it takes minutes


def _log_uniform(rng: np.random.Generator, low: float, high: float) -> float:
    return float(np.exp(rng.uniform(np.log(low), np.log(high))))


def _network(rng: np.random.Generator) -> Instance:
    M, K = round(_log_uniform(rng, 0.7, 400)), round(_log_uniform(rng, 0.7, 80))
    N = round(_log_uniform(rng, 1, 64)) if rng.random() < 0.7 else 1
    pilots = rng.choice(["orthogonal", "shared", "complex"])
    tau_p = K if pilots == "orthogonal" else int(np.ceil(K / rng.uniform(1, 5)))
    area_km, seed = _log_uniform(rng, 0.05, 5), rng.integers(2**31)
    instance = harness.generate(seed=seed, M=M, K=K, N=N, tau_p=tau_p, area_km=area_km)
    beta = instance.beta.copy()
    if rng.random() < 0.15:  # 120 dB between links
        beta = 10 ** rng.uniform(-19, -7, (M, K))
    elif rng.random() < 0.1:  # 80 dB between users, on top of that between links
        beta *= 10 ** rng.uniform(-6, 2, K)
    if rng.random() < 0.2:
        beta[1:][rng.random(M - 1) < 0.2] = 0
        beta[:, 1:][:, rng.random(K - 1) < 0.2] = 0
    if pilots == "complex":
        phi = rng.normal(size=(tau_p, K)) + 1j * rng.normal(size=(tau_p, K))
        instance = instance.replace(phi=phi / np.linalg.norm(phi, axis=0))
    return instance.replace(beta=beta)


def awkward(seed: int) -> tuple[Instance, bool]:
    """An instance, and whether its targets can be met."""
    rng = np.random.default_rng([7, seed])
    instance, share = _network(rng), SHARES[seed % len(SHARES)]
    pattern = instance.beta.any(axis=0).astype(float)
    if rng.random() < 0.3:
        pattern[1:] *= rng.choice([0, 0.1, 0.5, 1], instance.K - 1)
    if share == 0:
        return instance.replace(qos=0), True
    found = feasibility.fairest(problem.scale(instance)._replace(t=pattern), gap=2e-3)
    if found.proof is None:
        raise RuntimeError(f"seed {seed}: the largest feasible target was not bracketed")
    largest = formulas.se_at_sinr(instance, found.ratio * pattern)
    return instance.replace(qos=share * largest), share < 1


def ends_well(result: Result, feasible: bool) -> bool:
    if feasible:
        return result.status == "converged" and result.passed
    return result.status == "infeasible" and bool(result.proven_infeasible)


def trial(seed: int) -> dict[str, Any]:
    threadpool_limits(1)
    instance, feasible = awkward(seed)
    ours, pairs = harness.solve(instance), len(problem.find_pairs(instance).other)
    rivals = ["apg-bb"] + ["ipopt"] * (instance.M * (instance.K + pairs) <= IPOPT_NONZEROS)
    limits = {"apg-bb": 10_000, "ipopt": 200}
    ahead = {}
    for name in rivals if ours.passed else ():
        theirs = harness.solve(instance, name, options={"max_iterations": limits[name]})
        ahead[name] = 0.0
        if theirs.passed and theirs.ee_mbit_per_joule and ours.ee_mbit_per_joule:
            ahead[name] = theirs.ee_mbit_per_joule / ours.ee_mbit_per_joule - 1
    about = {"seed": seed, "instance": instance, "shared": pairs > 0, "ahead": ahead}
    return about | {"ok": ends_well(ours, feasible), "figures": ours.figures}


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--instances", type=int, default=2100)
    with multiprocessing.get_context("spawn").Pool() as pool:
        trials = pool.map(trial, range(parser.parse_args().instances), chunksize=7)
    failed = [each for each in trials if not each["ok"]]
    solved = [each for each in trials if each["ahead"]]
    beaten = [each for each in solved if max(each["ahead"].values()) > 1e-3]
    for each in failed + beaten:
        print(
            f"seed {each['seed']}: {each['instance']}, {each['figures']['status']}, "
            f"shared pilots {each['shared']}, residual {each['figures'].get('stationarity', 0):.0e}"
            f", rivals ahead by {max(each['ahead'].values(), default=0):.2%}"
        )
    print(dict(Counter(str(each["figures"]["status"]) for each in trials)), f"{len(failed)} failed")
    print(f"ipopt ran on {sum('ipopt' in each['ahead'] for each in solved)}")
    print(f"a rival is over 0.1 % ahead on {len(beaten)} of {len(solved)}")
    for name in ("iterations", "seconds", "stationarity"):
        values = np.percentile([each["figures"][name] for each in solved], [50, 90, 99, 100])
        print(f"{name}: median, 90 %, 99 %, most:", ", ".join(f"{v:.3g}" for v in values))
    return 1 if failed or len(beaten) >= 0.01 * len(solved) else 0


if __name__ == "__main__":
    sys.exit(main())
