"""The command line: flags in, text out."""

from harness.cli.program import main

__all__ = ["main"]
