"""Where an iterate stands, and the log of it that becomes a trace."""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from scenarios.instance import Array
from solvers.kernels.compiler import clock, inner, kernel
from solvers.kernels.linear import dot
from solvers.kernels.objective import CONSUMED, SUM, TRANSMITTED, cost, sum_rate, utility
from solvers.kernels.problem import Problem
from solvers.solution import Trace

# The columns of a log. The last three are APG's.
COLUMNS = CLOCK, EE, SHORTFALL, SCORE, PENALTY, PENALISED, XI = range(7)
MOST_ROWS = 10**6


class Log(NamedTuple):
    is_kept: bool
    rows: Array
    written: Array  # their count, in an array so that kernels can raise it


NO_LOG = Log(False, np.empty((0, len(COLUMNS))), np.zeros(1, np.int64))


def new_log(capacity: int) -> Log:
    return Log(True, np.empty((min(capacity, MOST_ROWS), len(COLUMNS))), np.zeros(1, np.int64))


def to_trace(log: Log, started: float, penalised: bool = False) -> Trace | None:
    if log.written[0] == 0:
        return None
    column = log.rows[: log.written[0]].T.copy()
    trace = Trace(column[CLOCK] - started, column[EE], column[SHORTFALL], score=column[SCORE])
    if penalised:
        return replace(trace, penalty=column[PENALTY], objective=column[PENALISED], xi=column[XI])
    return trace


@inner
def _score(problem: Problem, s: Array, I: Array, p: Array, ee: float) -> float:
    """The value of the instance's objective, in its own unit."""
    goal = problem.goal
    if goal.is_void:
        return 0.0
    if goal.charge == CONSUMED:
        return ee
    if goal.charge == TRANSMITTED:
        return cost(goal, p)
    se = problem.se_per_nat * utility(goal.pooling, s, I)
    return se if goal.pooling == SUM else se / len(s)


@inner
def shortfall(problem: Problem, s: Array, I: Array) -> float:
    """max_k (So_k − SE_k) / min(1, So_k), and at least 0."""
    worst = 0.0
    for k in range(len(s)):
        sinr, t = s[k] * s[k] / I[k], problem.t[k]
        if sinr < t:
            target = problem.se_per_nat * math.log1p(t)
            worst = max(worst, (target - problem.se_per_nat * math.log1p(sinr)) / min(1.0, target))
    return worst


@kernel
def record(log: Log, problem: Problem, s: Array, I: Array, p: Array) -> None:
    """Log an iterate. A full log overwrites its last row."""
    row = log.rows[min(log.written[0], len(log.rows) - 1)]
    log.written[0] = min(log.written[0] + 1, len(log.rows))
    rate_mbps = problem.bandwidth_mhz * problem.se_per_nat * sum_rate(s, I)
    row[CLOCK] = clock()
    consumed_w = problem.fixed_w + dot(problem.e, p)
    row[EE] = rate_mbps / (consumed_w + rate_mbps * problem.traffic_j_per_mbit)
    row[SHORTFALL] = shortfall(problem, s, I)
    row[SCORE] = _score(problem, s, I, p, row[EE])
