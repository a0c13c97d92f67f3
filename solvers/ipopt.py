"""The outside yardstick: IPOPT, a general interior-point method, through CasADi."""

import math
import time
from dataclasses import dataclass
from typing import Any, ClassVar

import casadi
import numpy as np
from scipy import sparse

from scenarios.instance import Array, Instance
from solvers.options import option, require_range
from solvers.solution import Solution, Status
from solvers.sparse_form import SparseForm, sparse_form, standing, to_theta

QOS_TOLERANCE = 5e-5

SETTINGS = {
    "mu_init": 1e-4,  # these two keep IPOPT near its good start, where most of x is below 0.01
    "bound_push": 1e-4,
    "bound_relax_factor": 0,  # else p may fall below ‖x‖², and users end short
    "mumps_pivot_order": 0,  # approximate minimum degree, the fastest here
    "mumps_permuting_scaling": 0,  # the model is already scaled
    "mumps_scaling": 0,
    "mumps_mem_percent": 100,
    "print_level": 0,
    "sb": "yes",
}


@dataclass(frozen=True)
class Ipopt:
    """IPOPT with exact, sparse second derivatives: an outside yardstick.

    With p, s, c and I as variables the Hessian is nearly diagonal. p_m ≥ ‖x_m‖² is an inequality,
    which is tight at any optimum; as an equality it keeps IPOPT from converging.
    """

    libraries: ClassVar = ("casadi",)

    tolerance: float = option(1e-7, "IPOPT's tolerance on the conditions of optimality")
    max_iterations: int = option(1000, "the most interior-point iterations")

    def __post_init__(self) -> None:
        require_range(self, 0, 1, "tolerance")
        require_range(self, 0, math.inf, "max_iterations")

    def solve(self, instance: Instance, *, trace: bool = False) -> Solution:
        started, form = time.perf_counter(), sparse_form(instance)
        model, arguments = _model(form)
        settings = SETTINGS | {"tol": self.tolerance, "max_iter": self.max_iterations}
        solver = casadi.nlpsol("ee", "ipopt", model, {"ipopt": settings, "print_time": False})
        built = time.perf_counter()
        result = solver(**arguments)
        timings = {"modelling": built - started, "ipopt": time.perf_counter() - built}
        stats = solver.stats()
        x = form.project(np.nan_to_num(result["x"].full().ravel()[: form.b.size]))
        if stats["success"] and standing(instance, form.values(x))[1] <= QOS_TOLERANCE:
            status, message = Status.CONVERGED, ""
        else:
            hopeless = stats["return_status"] == "Infeasible_Problem_Detected"
            status = Status.INFEASIBLE if hopeless else Status.STOPPED
            message = f"IPOPT says {stats['return_status']}"
        theta = to_theta(x, instance)
        return Solution(theta, status, stats["iter_count"], message=message, timings=timings)


def _constant(matrix: Any) -> Any:
    return casadi.DM(sparse.csc_matrix(matrix))


def _model(form: SparseForm) -> tuple[dict[str, Any], dict[str, Array]]:
    """The program, and its start and bounds. s and c are in units of √I⁰, and I of I⁰."""
    (M, K), pairs = form.b.shape, len(form.victim)
    x0 = form.best_multiple(form.equal_power, feasible=False)
    at = form.values(x0)
    unit = 1 / np.sqrt(at.I)
    sizes = M * K, M, K, pairs, K, 1
    x, p, s, c, I, v = variables = [casadi.MX.sym("z", size) for size in sizes]
    received = sparse.csc_array((np.ones(pairs), (form.victim, np.arange(pairs))), (K, pairs))
    equalities = casadi.vertcat(
        _constant(sparse.diags_array(unit) @ form.signal) @ x - s,
        _constant(sparse.diags_array(unit[form.victim]) @ form.leakage) @ x - c,
        1 / at.I + _constant((form.b / at.I).T) @ p + _constant(received) @ c**2 - I,
        (form.fixed_w + casadi.dot(form.e, p)) / at.v - v,
    )
    inequalities = casadi.vertcat(
        p - casadi.sum1(casadi.reshape(x, K, M) ** 2).T, s - np.sqrt(form.t) * casadi.sqrt(I)
    )
    model = {
        "x": casadi.vertcat(*variables),
        "f": -casadi.sum1(casadi.log1p(s**2 / I)) / v,
        "g": casadi.vertcat(equalities, inequalities),
    }
    start = x0, at.p, at.s * unit, at.c * unit[form.victim], np.ones(K + 1)
    free = np.full(K + pairs, -np.inf)
    return model, {
        "x0": np.concatenate(start),
        "lbx": np.concatenate([np.zeros(M * K + M), free, 0.5 / at.I, [0]]),
        "ubx": np.repeat([np.inf, 1, np.inf], [M * K, M, 2 * K + pairs + 1]),
        "lbg": np.zeros(model["g"].numel()),
        "ubg": np.repeat([0, np.inf], [equalities.numel(), inequalities.numel()]),
    }
