"""How it is solved: the methods, behind one protocol and one registry."""

from solvers.solution import Certificate, Solution, Solver, Status, Trace, heuristic

__all__ = ["Certificate", "Solution", "Solver", "Status", "Trace", "heuristic"]
