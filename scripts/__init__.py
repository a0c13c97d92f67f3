"""Tools for maintainers, run from a clone as `python -m scripts.NAME`."""
