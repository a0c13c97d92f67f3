"""Running and judging solvers. Each command of `python -m harness` is one of these functions."""

import importlib
import sys
from collections.abc import Sequence
from importlib.machinery import ModuleSpec, PathFinder
from pathlib import Path
from types import ModuleType
from typing import TYPE_CHECKING

__version__ = "0.1.0"
__all__ = [
    "compare",
    "diff",
    "generate",
    "load",
    "report",
    "reproduce",
    "scaling",
    "solve",
    "solve_batch",
    "verify",
    "verify_batch",
]

if TYPE_CHECKING:
    from harness.api.batches import solve_batch, verify_batch
    from harness.api.diffs import diff
    from harness.api.networks import generate, load, solve, verify
    from harness.api.studies import compare, report, reproduce, scaling
else:

    def __getattr__(name):  # noqa: ANN001, ANN202
        """Import on first use, so that `--help` and the workers start at once."""
        if name in __all__:
            for home in ("networks", "batches", "studies", "diffs"):
                module = importlib.import_module(f"harness.api.{home}")
                if hasattr(module, name):
                    return getattr(module, name)
        raise AttributeError(f"module 'harness' has no attribute {name!r}")


def __dir__() -> list[str]:
    return [*__all__, "__version__"]


class _OurPackagesFirst:
    """Finds our packages beside this one, even where the working folder holds a solvers.py."""

    @staticmethod
    def find_spec(
        name: str, path: Sequence[str] | None = None, target: ModuleType | None = None
    ) -> ModuleSpec | None:
        if name in ("reports", "scenarios", "solvers"):
            return PathFinder.find_spec(name, [str(Path(__file__).parent.parent)])
        return None


sys.meta_path.insert(0, _OurPackagesFirst)
