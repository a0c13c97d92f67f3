"""A file of drops: solving each, verifying each, or generating them."""

import logging
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from numpy.typing import ArrayLike

from harness.api.result import Result
from harness.api.solving import Solving, check_provable, judged, with_bound
from harness.run import Run
from harness.studies.plan import Recipe, describe_drop
from harness.studies.settings import whole_number
from scenarios.errors import InputError
from scenarios.files import allocations, variables, writers
from scenarios.files.networks import NetworkFile
from scenarios.files.variable import check_shape
from scenarios.instance import Array, Instance
from solvers.solution import Solution

log = logging.getLogger("cellfree")


class AllocationFile:
    """A file of allocations for the drops of a file of networks."""

    def __init__(
        self, path: Path, of: NetworkFile, kind: str | None = None, variable: str | None = None
    ) -> None:
        self.path, self.drops = path, of.total
        with variables.naming(path):
            self.variable, self.kind = allocations.choose(variables.read(path), kind, variable)
            if len(of) > 1 and len(self.variable.shape) < 3:
                raise InputError(f"holds one allocation for {len(of)} drops: pick one with --drop")

    def theta(self, drop: int, instance: Instance) -> Array:
        with variables.naming(self.path):
            values = allocations.of_drop(self.variable, instance, drop, self.drops)
            return allocations.to_theta(values, self.kind, instance)


def verify_each(file: NetworkFile, given: AllocationFile, prove: bool) -> Iterator[Result]:
    for drop, instance in file:
        if prove:
            check_provable(instance)
        run = Run(description=describe_drop(file, drop, instance))
        result = judged(instance, Solution(given.theta(drop, instance)), run)
        yield with_bound(result) if prove else result


def check_out(out: Path, network: Path) -> None:
    writers.check_target(out, ".mat", ".npz", ".csv")
    if out.resolve() == network.resolve():
        raise InputError(f"--out would overwrite the network in {network}: give another name")


def solve_each(
    file: NetworkFile,
    solving: Solving,
    starts: AllocationFile | None,
    out: Path | None,
    prove: bool,
) -> Iterator[Result]:
    """Each drop's result as it comes. After the last, the allocations are written to `out`."""
    solved, any_allocation = {}, False
    for drop, instance in file:
        if prove:
            check_provable(instance)
        start = None if starts is None else starts.theta(drop, instance)
        result = solving.solve(instance, start, describe_drop(file, drop, instance))
        if prove:
            result = with_bound(result)
        yield result
        any_allocation |= result.ee_mbit_per_joule is not None
        if out is not None:
            solved[drop] = writers.allocation_variables(instance, result.theta, result.passed)
    if out is None:
        return
    if not any_allocation:
        log.warning("there is no allocation, so %s was not written", out)
        return
    if out.suffix.lower() == ".csv":
        writers.save_links(out, solved, file.labels)
    else:
        writers.save(out, writers.stacked(list(solved.values())))
    log.info("wrote %s", out)


class Generated(NamedTuple):
    last: Instance
    unsolved: int  # drops whose targets cannot be met


def generate_file(out: Path, first: Recipe, drops: int, solve: bool) -> Generated:
    """Write drops with consecutive seeds, and with `solve` their optima."""
    writers.check_target(out, ".mat", ".npz")
    solving = Solving("dual", {}) if solve else None
    made, unsolved = [], 0
    for seed in range(first.seed, first.seed + whole_number("drops", drops, least=1)):
        instance = first._replace(seed=seed).instance()
        check_shape("beta", (drops, *instance.beta.shape))
        contents: dict[str, ArrayLike] = {**instance.to_dict(), "seed": seed}
        if solving is not None:
            result = solving.solve(instance)
            contents |= writers.allocation_variables(instance, result.theta, result.passed)
            unsolved += not result.passed
        made.append(contents)
    writers.save(out, writers.stacked(made))
    return Generated(instance, unsolved)
