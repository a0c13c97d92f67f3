"""Each command: flags in, one of the package's functions, and text out."""

import contextlib
import inspect
import json
import logging
import math
import shlex
import signal
import sys
import threading
import tomllib
from collections.abc import Iterable, Iterator
from dataclasses import fields, is_dataclass
from pathlib import Path
from typing import Any

import harness
from harness.cli import console
from scenarios.errors import InputError, unknown
from scenarios.files import allocations, networks, variables, writers
from scenarios.files.variable import check_shape

log = logging.getLogger("cellfree")


def run(command: str, arguments: dict[str, Any], program: str, argv: list[str]) -> int:
    if command in ("compare", "scaling", "reproduce"):
        again = shlex.join(word for word in argv if word not in ("--rerun", "--retry-failed"))
        return _study(command, arguments, f"{program} {again}")
    others: dict[str, Any] = {
        "solve": _solve,
        "verify": _verify,
        "generate": _generate,
        "list": _list,
    }
    return (others | {"diff": _diff, "report": _report})[command](**arguments)


def _pairs(flag: str, form: str, texts: Iterable[str]) -> Iterator[tuple[str, str]]:
    for text in texts:
        key, equals, value = text.partition("=")
        if not (key and equals and value) or ("." in form and "." not in key):
            raise InputError(f"cannot read {flag} {text}: write it as {form}")
        yield key, value


def _value(text: str) -> Any:
    """A number, a truth value or a list where the text is one, and else the text."""
    with contextlib.suppress(ValueError):
        return tomllib.loads(f"x = {text.lower() if text in ('True', 'False') else text}")["x"]
    with contextlib.suppress(ValueError):
        return float(text)
    return text


def _options(texts: Iterable[str]) -> dict[str, dict[str, Any]]:
    options: dict[str, dict[str, Any]] = {}
    for key, value in _pairs("--option", "SOLVER.KEY=VALUE", texts):
        label, _, name = key.rpartition(".")
        options.setdefault(label, {})[name.replace("-", "_")] = _value(value)
    return options


def _externals(texts: Iterable[str]) -> list[dict[str, str]]:
    pairs = _pairs("--external", "NAME=COMMAND", texts)
    return [{"label": label, "command": command} for label, command in pairs]


@contextlib.contextmanager
def _handling(number: int, handler: Any) -> Iterator[None]:
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    before = signal.signal(number, handler)
    try:
        yield
    finally:
        signal.signal(number, before)


def _study(command: str, arguments: dict[str, Any], again: str) -> int:
    from harness.api.studies import Interrupted

    arguments["options"] = _options(arguments.pop("option", []))
    arguments["more_solvers"] = _externals(arguments.pop("external", []))
    if tolerances := dict(_pairs("--tolerance", "CHECK=VALUE", arguments.pop("tolerance", []))):
        arguments["tolerances"] = {name: _value(value) for name, value in tolerances.items()}
    try:
        with _handling(signal.SIGTERM, signal.default_int_handler):  # as a batch system ends a job
            results = getattr(harness, command)(**arguments)
    except Interrupted as interrupted:
        print(console.study(interrupted.results), f"To go on: {again}", sep="\n")
        raise
    print(console.study(results))
    return 0 if results.passed else 1


def _report(**arguments: Any) -> int:
    results = harness.report(**arguments)
    print(console.study(results))
    return 0 if results.passed else 1


def _diff(**arguments: Any) -> int:
    difference = harness.diff(**arguments)
    print(difference.markdown())
    return 0 if difference.passed else 1


def _show(result: Any, file: networks.NetworkFile, drop: int, as_json: bool) -> None:
    figures = {"scenario": file.path.name, "drop": drop} | result.figures
    if not as_json:
        print(console.result_line(figures) if len(file) > 1 else console.result(figures))
        return
    if "se" in figures:
        figures["se"] = [se if math.isfinite(se) else None for se in figures["se"].tolist()]
    infinite = [k for k, v in figures.items() if isinstance(v, float) and not math.isfinite(v)]
    print(json.dumps(figures | dict.fromkeys(infinite)))


def _solve(file: str, **arguments: Any) -> int:
    from harness.api.networks import Solving

    as_json, out = arguments.pop("json", False), arguments.pop("out", None)
    externals = _externals(arguments.pop("external", []))
    solver = arguments.pop("solver", externals[0] if externals else "dual")
    solver = next((each for each in externals if each["label"] == solver), solver)
    options, warm_start = _options(arguments.pop("option", [])), arguments.pop("warm_start", None)
    for label in options.keys() - {solver if isinstance(solver, str) else solver["label"]}:
        raise unknown("solver of this command", label, [str(solver)])
    solving = Solving(solver, next(iter(options.values()), {}))
    if out is not None:
        writers.check_target(Path(out), ".mat", ".npz", ".csv")
        if Path(out).resolve() == Path(file).resolve():
            raise InputError(f"--out would overwrite the network in {file}: give another name")
    opened, solved, passed = networks.opened(file, arguments), {}, True
    starts = None if warm_start is None else _Allocations(Path(warm_start), opened)
    for drop, instance in opened:
        start = None if starts is None else starts.theta(drop, instance)
        # Compiled code never looks for Ctrl-C, and a solver's own printing is no result.
        with _handling(signal.SIGINT, signal.SIG_DFL), contextlib.redirect_stdout(sys.stderr):
            result = solving.solve(instance, start)
        _show(result, opened, drop, as_json)
        passed &= result.passed
        if out is not None:
            solved[drop] = writers.allocation_variables(instance, result.theta, result.passed)
    if any(math.isfinite(each["ee_mbit_per_joule"]) for each in solved.values()):
        if Path(out).suffix.lower() == ".csv":
            writers.save_links(Path(out), solved)
        else:
            writers.save(Path(out), writers.stacked(list(solved.values())))
        log.info("wrote %s", out)
    elif out is not None:
        log.warning("there is no allocation, so %s was not written", out)
    return 0 if passed else 1


class _Allocations:
    """A file of allocations for the drops of a file of networks."""

    def __init__(self, path: Path, of: networks.NetworkFile, *choice: str | None) -> None:
        self.path, self.drops = path, of.total
        with variables.naming(path):
            self.variable, self.kind = allocations.choose(variables.read(path), *choice)
            if len(of) > 1 and len(self.variable.shape) < 3:
                raise InputError(f"holds one allocation for {len(of)} drops: pick one with --drop")

    def theta(self, drop: int, instance: Any) -> Any:
        with variables.naming(self.path):
            values = allocations.of_drop(self.variable, instance, drop, self.drops)
            return allocations.to_theta(values, self.kind, instance)


def _verify(file: str, allocation: str, **arguments: Any) -> int:
    as_json = arguments.pop("json", False)
    choice = arguments.pop("kind", None), arguments.pop("allocation_variable", None)
    opened, passed = networks.opened(file, arguments), True
    given = _Allocations(Path(allocation), opened, *choice)
    for drop, instance in opened:
        result = harness.verify(instance, given.theta(drop, instance))
        _show(result, opened, drop, as_json)
        passed &= result.passed
    return 0 if passed else 1


def _generate(
    out: str, seed: int = 0, drops: int = 1, solve: bool = False, **arguments: Any
) -> int:
    from harness.api.networks import Solving

    writers.check_target(Path(out), ".mat", ".npz")
    if drops < 1:
        raise InputError(f"--drops must be at least 1, not {drops}")
    solving, made = Solving("dual", {}) if solve else None, []
    for own_seed in range(seed, seed + drops):
        instance = harness.generate(seed=own_seed, **arguments)
        check_shape("beta", (drops, *instance.beta.shape))
        made.append(instance.to_dict() | {"seed": own_seed})
        if solving is not None:
            result = solving.solve(instance)
            made[-1] |= writers.allocation_variables(instance, result.theta, result.passed)
    writers.save(Path(out), writers.stacked(made))
    print(f"Wrote {out}: {drops} drop{'s' * (drops > 1)} of {instance.M} APs by {instance.K} users")
    if unsolved := sum(not each.get("solved", True) for each in made):
        log.warning("the targets cannot be met in %d drops: there `solved` is 0", unsolved)
    return 1 if unsolved == drops else 0


def _list() -> int:
    from harness.studies import entrants, experiments
    from scenarios import registry as scenarios
    from solvers import registry as solvers

    print("Solvers, and their options:")
    for name, entry in solvers.BUILT_IN.items():
        if not entry.installed:
            print(console.entry(name, f'not installed: pip install ".[{entry.extra}]"'))
            continue
        found = solvers.solver_class(name)
        summary = inspect.cleandoc(found.__doc__).splitlines()[0]
        print(console.entry(name, "Heuristic. " * getattr(found, "heuristic", False) + summary))
        if is_dataclass(found) and fields(found):
            print(console.entry("", " ".join(f"{f.name}={f.default}" for f in fields(found))))
    for name, target in entrants.installed().items():
        print(console.entry(name, f"from an installed package: {target}"))
    print("\nScenarios:")
    for name in scenarios.names():
        built_in = scenarios.BUILT_IN.get(name)
        print(console.entry(name, built_in.summary if built_in else "from an installed package"))
    print("\nExperiments of `reproduce`:\n ", " ".join(experiments.PAPER))
    return 0
