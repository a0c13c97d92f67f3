"""The peak memory of one solve, measured in the process that makes it."""

import contextlib
import ctypes
import re
import sys
from pathlib import Path

LIBC = ctypes.CDLL(None) if sys.platform == "linux" else None


def _status_mb(name: str) -> float:
    found = re.search(rf"{name}:\s*(\d+)", Path("/proc/self/status").read_text())
    return int(found[1]) * 1024 / 1e6 if found else 0.0


class Gauge:
    """Measures from when it is made. Only Linux can forget an earlier peak."""

    def __init__(self) -> None:
        self.before_mb: float | None = None
        if LIBC is not None:
            with contextlib.suppress(AttributeError):
                LIBC.malloc_trim(0)  # else a solve reuses what was freed, and seems to need none
            with contextlib.suppress(OSError):
                Path("/proc/self/clear_refs").write_text("5")
                self.before_mb = _status_mb("VmRSS")

    def peak_mb(self) -> float | None:
        return None if self.before_mb is None else _status_mb("VmHWM") - self.before_mb
