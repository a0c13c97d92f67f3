"""The command line: flags in, text out."""

from harness.cli.flags import main

__all__ = ["main"]
