"""What differs between the shells of Windows and the others'."""

import re
import shlex
import subprocess
import sys
from collections.abc import Iterable

SAFE_ON_WINDOWS = re.compile(r"[\w./\\:=+-]+")


def joined(words: Iterable[str], windows: bool = sys.platform == "win32") -> str:
    """The words as they are typed. cmd.exe and PowerShell both know only double quotes."""
    if not windows:
        return shlex.join(words)
    return " ".join(word if SAFE_ON_WINDOWS.fullmatch(word) else _quoted(word) for word in words)


def _quoted(word: str) -> str:
    """list2cmdline escapes rightly, but quotes only a word with a space: so lend it one."""
    return '"' + subprocess.list2cmdline([" " + word]).removeprefix('" ')
