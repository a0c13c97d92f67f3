"""Running and judging solvers. Each command of `python -m harness` is one of these functions."""

import importlib
import sys
from importlib.machinery import ModuleSpec, PathFinder
from pathlib import Path
from typing import Any

_HOMES = {
    "compare": "harness.api.studies",
    "diff": "harness.analysis.regressions",
    "generate": "harness.api.networks",
    "load": "scenarios.files.networks",
    "report": "harness.api.studies",
    "reproduce": "harness.api.studies",
    "scaling": "harness.api.studies",
    "solve": "harness.api.networks",
    "verify": "harness.api.networks",
}
__all__ = list(_HOMES)


class _OurPackagesFirst:
    """Finds our packages beside this one, even where the working folder holds a solvers.py."""

    @staticmethod
    def find_spec(name: str, path: Any = None, target: Any = None) -> ModuleSpec | None:
        if name in ("reports", "scenarios", "solvers"):
            return PathFinder.find_spec(name, [str(Path(__file__).parent.parent)])
        return None


sys.meta_path.insert(0, _OurPackagesFirst)


def __getattr__(name: str) -> Any:
    """Import on first use, so that `--help` and the workers start at once."""
    if name not in _HOMES:
        raise AttributeError(f"module 'harness' has no attribute {name!r}")
    return getattr(importlib.import_module(_HOMES[name]), name)


def __dir__() -> list[str]:
    return __all__
