"""Each command: flags in, one of the package's functions, and text out."""

import contextlib
import logging
import signal
import sys
import threading
import tomllib
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path
from types import FrameType
from typing import TYPE_CHECKING

import harness
from harness.cli import console, shell
from harness.cli.flags import flags_of
from harness.studies import paths
from harness.studies.entrants import SolverTable
from harness.studies.settings import Settings, Unchecked
from scenarios.errors import InputError, unknown
from scenarios.files import networks

if TYPE_CHECKING:
    from harness.api.result import Result
    from harness.api.solving import Solving
    from reports.results import Results

Handler = Callable[[int, FrameType | None], None] | signal.Handlers

# How a batch system ends a job, or Ctrl-Break.
ASKED_TO_END = getattr(signal, "SIGBREAK", signal.SIGTERM)

log = logging.getLogger("cellfree")


def run(command: str, flags: Settings, program: str, argv: list[str]) -> int:
    if command in ("compare", "scaling", "reproduce"):
        again = shell.joined(word for word in argv if word not in ("--rerun", "--retry-failed"))
        return _study(command, flags, f"{program} {again}")
    commands = {
        "solve": _solve,
        "verify": _verify,
        "generate": _generate,
        "diff": _diff,
        "report": _report,
        "list": _list,
        "matlab": _matlab,
    }
    return commands[command](flags)


def _pairs(flag: str, form: str, texts: Iterable[str]) -> Iterator[tuple[str, str]]:
    for text in texts:
        key, equals, value = text.partition("=")
        if not (key and equals and value) or ("." in form and "." not in key):
            raise InputError(f"cannot read {flag} {text}: write it as {form}")
        yield key, value


def _value(text: str) -> Unchecked:
    """A number, a truth value or a list where the text is one, and else the text."""
    if text in ("True", "False"):
        return text == "True"
    with contextlib.suppress(ValueError):
        return tomllib.loads(f"x = {text}")["x"]
    with contextlib.suppress(ValueError):
        return float(text)
    return text


def _options(texts: Iterable[str]) -> dict[str, Settings]:
    options: dict[str, Settings] = {}
    for key, value in _pairs("--option", "SOLVER.KEY=VALUE", texts):
        label, _, name = key.rpartition(".")
        options.setdefault(label, {})[name.replace("-", "_")] = _value(value)
    return options


def _externals(texts: Iterable[str]) -> list[SolverTable]:
    pairs = _pairs("--external", "NAME=COMMAND", texts)
    return [SolverTable(label=label, command=command) for label, command in pairs]


@contextlib.contextmanager
def _handling(number: int, handler: Handler) -> Iterator[None]:
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    before = signal.signal(number, handler)
    try:
        yield
    finally:
        signal.signal(number, before)


def _relay(command: str, text: str) -> None:
    print(console.without_flags(text, flags_of("compare") - flags_of(command)))


def _ended(command: str, results: "Results") -> int:
    _relay(command, console.study(results))
    if results.unwritten:  # a script must not go on to read an old runs.csv
        return 2
    return 0 if results.passed else 1


def _study(command: str, flags: Settings, again: str) -> int:
    from harness.api.studies import Interrupted

    flags["options"] = _options(flags.pop("option", []))
    flags["more_solvers"] = _externals(flags.pop("external", []))
    if tolerances := dict(_pairs("--tolerance", "CHECK=VALUE", flags.pop("tolerance", []))):
        flags["tolerances"] = {name: _value(value) for name, value in tolerances.items()}
    try:
        with _handling(ASKED_TO_END, signal.default_int_handler):
            results = getattr(harness, command)(**flags)
    except Interrupted as interrupted:
        _relay(command, console.study(interrupted.results))
        print(f"To go on: {again}")
        raise
    return _ended(command, results)


def _report(flags: Settings) -> int:
    return _ended("report", harness.report(**flags))


def _diff(flags: Settings) -> int:
    difference = harness.diff(**flags)
    _relay("diff", difference.markdown())
    return 0 if difference.passed else 1


def _show(results: Iterable["Result"], file: networks.NetworkFile, as_json: bool) -> int:
    passed, out = True, sys.stdout
    with contextlib.redirect_stdout(sys.stderr):  # a solver's own printing is no result
        for result in results:
            if as_json:
                print(console.result_json(result), file=out)
            elif len(file) > 1:
                print(console.result_line(result, file.labels), file=out)
            else:
                print(console.result(result, file.labels), file=out)
            passed &= result.passed
    return 0 if passed else 1


def _file(name: str) -> Path:
    return paths.single(Path(name))


def _solving(flags: Settings) -> "Solving":
    from harness.api.solving import Solving

    externals = {each["label"]: each for each in _externals(flags.pop("external", []))}
    name = flags.pop("solver", next(iter(externals), "dual"))
    options = _options(flags.pop("option", []))
    for label in options:
        if label != name:
            raise unknown("solver of this command", label, [name])
    return Solving(externals.get(name) or name, options.get(name, {}))


def _solve(flags: Settings) -> int:
    from harness.api import drops

    path, as_json, solving = _file(flags.pop("file")), flags.pop("json", False), _solving(flags)
    out = Path(flags.pop("out")) if "out" in flags else None
    if out is not None:
        drops.check_out(out, path)
    warm_start, prove = flags.pop("warm_start", None), flags.pop("prove", False)
    file = networks.opened(path, flags)
    starts = None if warm_start is None else drops.AllocationFile(_file(warm_start), file)
    with _handling(signal.SIGINT, signal.SIG_DFL):  # compiled code never looks for Ctrl-C
        return _show(drops.solve_each(file, solving, starts, out, prove), file, as_json)


def _verify(flags: Settings) -> int:
    from harness.api import drops

    path, allocation = _file(flags.pop("file")), _file(flags.pop("allocation"))
    kind, variable = flags.pop("kind", None), flags.pop("allocation_variable", None)
    as_json, prove = flags.pop("json", False), flags.pop("prove", False)
    file = networks.opened(path, flags)
    given = drops.AllocationFile(allocation, file, kind, variable)
    return _show(drops.verify_each(file, given, prove), file, as_json)


def _generate(flags: Settings) -> int:
    from harness.api.drops import generate_file
    from harness.studies.plan import Recipe

    out, drops, solve = Path(flags.pop("out")), flags.pop("drops", 1), flags.pop("solve", False)
    scenario, seed = flags.pop("scenario", "paper"), flags.pop("seed", 0)
    last, unsolved = generate_file(out, Recipe(scenario, flags, seed), drops, solve)
    count = "1 drop" if drops == 1 else f"{drops} drops"
    print(f"Wrote {out}: {count} of {last.M} APs by {last.K} users")
    if unsolved:
        log.warning("the targets cannot be met in %d drops: there `solved` is 0", unsolved)
    return 1 if unsolved == drops else 0


def _list(_: Settings) -> int:
    from harness.cli import catalogue

    print(*catalogue.lines(), sep="\n")
    return 0


def _matlab(_: Settings) -> int:
    from harness.cli import matlab

    print(matlab.setup())
    return 0
