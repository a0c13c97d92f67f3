"""The Python side of the MATLAB functions in harness/matlab."""

import sys
from pathlib import Path

FUNCTIONS = Path(__file__).parents[2] / "matlab"


def setup() -> str:
    """Code for MATLAB and Octave, after which they find the functions, and those this Python."""
    return (
        "% Run these in MATLAB or Octave. To keep them, put them in startup.m or .octaverc.\n"
        f"addpath({_quoted(str(FUNCTIONS))});\n"
        f"setenv('CELLFREE_PYTHON', {_quoted(sys.executable)});"
    )


def _quoted(text: str) -> str:
    return "'" + text.replace("'", "''") + "'"
