"""Successive convex approximation, by Ngo, Tran, Duong, Matthaiou and Larsson (IEEE TGCN 2018).

The programs have the published iterates in a compact form, of about 6 M K nonzeros. docs/methods.md
states them. All variables are multiplied by κ (Charnes-Cooper); s, c and n are in units of √I⁰,
and u in units of u⁰ = 1 + SINR⁰, where ⁰ marks the last iterate.
"""

import math
import time
import warnings
from dataclasses import dataclass
from typing import Any, ClassVar, NamedTuple

import cvxpy as cp
import numpy as np
from scipy import sparse

from scenarios.instance import Array, Instance
from solvers.options import option, require_range
from solvers.solution import Solution, Status, Trace
from solvers.sparse_form import SparseForm, Values, sparse_form, standing, to_theta

QOS_TOLERANCE = 5e-5


@dataclass(frozen=True)
class Sca:
    """The baseline: a sequence of second-order cone programs, in CVXPY with Clarabel."""

    libraries: ClassVar = ("cvxpy", "clarabel", "scipy")

    tolerance: float = option(5e-5, "stop once an iteration gains less than this, relatively")
    cone_tolerance: float = option(1e-6, "Clarabel's tolerance, for the gap and for feasibility")
    max_iterations: int = option(300, "the most steps of the ascent, each one cone program")

    def __post_init__(self) -> None:
        require_range(self, 0, 1, "tolerance", "cone_tolerance")
        require_range(self, 0, math.inf, "max_iterations")

    def solve(self, instance: Instance, *, trace: bool = False) -> Solution:
        started, timings = time.perf_counter(), {"modelling": 0.0}
        form = sparse_form(instance)

        def shortfall(x: Array) -> float:
            return standing(instance, form.values(x))[1]

        def answer(program: Any, x: Array) -> Array | None:
            """The program's solution, solved again more precisely if it misses a target."""
            for tolerance in (self.cone_tolerance, 1e-3 * self.cone_tolerance):
                found = _solve_program(program, form, x, tolerance, timings)
                if found is not None and shortfall(found) <= QOS_TOLERANCE:
                    break
            return found

        x, solved = form.equal_power, True
        if shortfall(x) > 0:
            found = answer(_feasibility_program, x)
            x, solved = x if found is None else found, found is not None
        if shortfall(x) > QOS_TOLERANCE:
            status = Status.INFEASIBLE if solved else Status.STOPPED
            message = "the first cone program found no point that meets the targets"
            return Solution(to_theta(x, instance), status, 0, message=message, timings=timings)
        x = form.best_multiple(x, feasible=True)
        rows = [(time.perf_counter() - started, *standing(instance, form.values(x)))]
        message = "it reached max_iterations"
        for _ in range(self.max_iterations):
            found = answer(_ascent_program, x)
            if found is None or shortfall(found) > QOS_TOLERANCE:
                message = "Clarabel could not solve a program, so this is the last good iterate"
                break
            before, after = form.merit(x), form.merit(found)
            x = found if after > before else x
            rows.append((time.perf_counter() - started, *standing(instance, form.values(x))))
            if after <= before * (1 + self.tolerance):
                message = ""
                break
        return Solution(
            to_theta(x, instance),
            Status.STOPPED if message else Status.CONVERGED,
            len(rows) - 1,
            Trace(*np.array(rows).T) if trace else None,
            message=message,
            timings=timings,
        )


class _Network(NamedTuple):
    """The variables and constraints that both programs have."""

    x: Any
    q: Any  # ≥ ‖x_m‖
    s: Any
    c: Any
    n: Any  # ≥ √I
    constraints: list[Any]


def _network(form: SparseForm, at: Values, kappa: Any) -> _Network:
    (M, K), pairs, unit = form.b.shape, len(form.victim), 1 / np.sqrt(at.I)
    x, q, s, n = cp.Variable(M * K, nonneg=True), cp.Variable(M), cp.Variable(K), cp.Variable(K)
    constraints = [
        cp.SOC(q, cp.reshape(x, (M, K), order="C"), axis=1),
        q <= kappa,
        s == sparse.diags_array(unit) @ form.signal @ x,
    ]
    spread = _scatter((np.sqrt(form.b) * unit).ravel(), np.arange(M * K), np.arange(M * K) // K)
    parts, c = [kappa * unit, spread @ q], None
    if pairs:
        c = cp.Variable(pairs)
        constraints.append(c == sparse.diags_array(unit[form.victim]) @ form.leakage @ x)
        # Cones of one call have one size, so each user's leakages are padded with zeros.
        order = form.victim.argsort(kind="stable")
        victim = form.victim[order]
        slot = np.arange(pairs) - np.searchsorted(victim, victim)
        padded = _scatter(np.ones(pairs), slot * K + victim, order, (slot.max() + 1) * K)
        parts.append(padded @ c)
    constraints.append(cp.SOC(n, cp.reshape(cp.hstack(parts), (-1, K), order="C"), axis=0))
    return _Network(x, q, s, c, n, constraints)


def _scatter(values: Array, rows: Array, columns: Array, height: int = 0) -> sparse.csr_array:
    shape = max(height, rows.max() + 1), columns.max() + 1
    return sparse.csr_array((values, (rows, columns)), shape=shape)


def _feasibility_program(form: SparseForm, x0: Array) -> tuple[Any, Any]:
    """Maximise min_k (s_k − √t_k n_k)."""
    net, margin, wanted = _network(form, form.values(x0), 1.0), cp.Variable(), form.t > 0
    qos = (net.s - cp.multiply(np.sqrt(form.t), net.n))[wanted] >= margin
    return cp.Problem(cp.Maximize(margin), [*net.constraints, qos]), net.x


def _ascent_program(form: SparseForm, x0: Array) -> tuple[Any, Any]:
    """Maximise a concave lower bound on Σ ln(1 + SINR) / v that is tight at x0."""
    at, (M, K) = form.values(x0), form.b.shape
    kappa, u, r, z = cp.Variable(), cp.Variable(K), cp.Variable(K), cp.Variable(M)
    net, u0 = _network(form, at, kappa), 1 + at.s**2 / at.I
    tangent = kappa / at.I + cp.multiply(at.s / np.sqrt(at.I), net.s) + (form.b / at.I).T @ z
    if net.c is not None:
        c0 = at.c / np.sqrt(at.I[form.victim])
        tangent += _scatter(c0, form.victim, np.arange(len(c0)), K) @ net.c
    power = cp.hstack([kappa * math.sqrt(form.fixed_w), cp.multiply(np.sqrt(form.e), net.q)])
    constraints = [
        *net.constraints,
        z == _scatter(x0, np.arange(M * K) // K, np.arange(M * K)) @ net.x,
        cp.SOC(kappa + 1, cp.hstack([2 * power / math.sqrt(at.v), kappa - 1])),
        net.s >= cp.multiply(np.sqrt(form.t), net.n),
        _square_below_product(kappa * np.ones(K), u, kappa * (np.log(u0) + 1) - r),
        _square_below_product(net.n, kappa, cp.multiply(2 / u0, tangent) - u),
    ]
    return cp.Problem(cp.Maximize(cp.sum(r) / K), constraints), net.x / kappa


def _square_below_product(a: Any, b: Any, c: Any) -> Any:
    """a² ≤ b c, entry by entry."""
    return cp.SOC(b + c, cp.vstack([2 * a, b - c]), axis=0)


def _solve_program(
    program: Any, form: SparseForm, x0: Array, tolerance: float, timings: dict[str, float]
) -> Array | None:
    started = time.perf_counter()
    model, x = program(form, x0)
    built = time.perf_counter() - started
    try:
        with warnings.catch_warnings(action="ignore"):  # an inaccurate answer is checked after
            model.solve(
                solver=cp.CLARABEL,
                warm_start=False,
                max_threads=1,
                tol_gap_abs=tolerance,
                tol_gap_rel=tolerance,
                tol_feas=tolerance,
                direct_solve_method="qdldl",  # level with faer, and faster with shared pilots
            )
    except cp.SolverError:
        return None
    finally:
        timings["modelling"] += built + (model.compilation_time or 0.0)
    if model.status not in (cp.OPTIMAL, cp.OPTIMAL_INACCURATE) or not np.isfinite(x.value).all():
        return None
    return form.project(x.value)
