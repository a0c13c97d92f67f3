"""A study: which instances, which solvers, and by what tolerances. As TOML, it can be repeated."""

import itertools
import math
import os
import tomllib
from collections.abc import Iterator, Mapping
from dataclasses import asdict, dataclass, fields
from pathlib import Path
from typing import Any

from harness.judging.checks import Tolerances
from harness.storage.records import FORMAT_VERSION, check_version
from harness.studies import entrants
from harness.studies.entrants import Entrant
from scenarios import registry
from scenarios.errors import InputError, unknown
from scenarios.files.networks import READING, Reading
from scenarios.parameters import ABOUT, checked, flag
from solvers import registry as solver_registry

STUDY_KEYS = ("format_version", "timeout", "tolerances", "excuse", "analysis", "experiment")
EXPERIMENT_KEYS = ("name", "scenario", "instances", "drops", "seed", "solvers", *READING, *ABOUT)
OF_SCENARIOS = ("scenario", "drops", "seed")
EXCUSES = ("agreement", "limits")
ANALYSES = ("comparison", "scaling", "claims")
RIVALS = [("qos", "qos_share"), ("noise_w", "noise_figure_db"), ("scenario", "instances")]


@dataclass(frozen=True)
class Experiment:
    """Drops of a scenario, or the networks in files, at each combination of the grid's values."""

    name: str
    scenario: str
    files: tuple[Path, ...]
    reading: Reading
    grid: Mapping[str, list[Any]]
    drops: int
    seed: int
    solvers: tuple[Entrant, ...]

    def points(self) -> Iterator[dict[str, Any]]:
        for values in itertools.product(*self.grid.values()):
            yield dict(zip(self.grid, values, strict=True))


@dataclass(frozen=True)
class Study:
    experiments: tuple[Experiment, ...]
    tolerances: Tolerances
    timeout: float
    excuse: tuple[str, ...]  # kinds of fault that fail a run, but not the study
    analysis: str


def read_toml(path: Path) -> dict[str, Any]:
    """The settings in a study file, with its paths made to start from its folder."""
    try:
        content = path.read_bytes()
        wide = content.startswith((b"\xff\xfe", b"\xfe\xff"))
        settings = tomllib.loads(content.decode("utf-16" if wide else "utf-8-sig"))
    except OSError as error:
        raise InputError(
            f"cannot read the study {path} ({error.strerror}): check the path"
        ) from None
    except UnicodeDecodeError:
        raise InputError(f"{path} is not UTF-8 text: save it as that") from None
    except tomllib.TOMLDecodeError as error:
        raise InputError(f"{path} is not valid TOML: mend it ({error})") from None
    if not settings:
        raise InputError(f"{path} is empty: write the study's settings into it")
    if type(version := settings.get("format_version", 1)) is not int:
        raise InputError(f"{path}: format_version is {version!r}, but must be a whole number")
    check_version(version, path)
    for table in (settings, *_tables(settings)):
        if "instances" in table:
            table["instances"] = [path.parent / str(name) for name in _listed(table["instances"])]
        if "solvers" in table:
            table["solvers"] = [entrant(each, path.parent) for each in _listed(table["solvers"])]
    return settings


def overridden(settings: Mapping[str, Any], changes: Mapping[str, Any]) -> dict[str, Any]:
    """The settings with each change made in every experiment."""
    gone = {*changes, *(key for pair in RIVALS if changes.keys() & set(pair) for key in pair)}
    result = {key: value for key, value in settings.items() if key not in gone}
    if "experiment" in result:
        result["experiment"] = [
            overridden(table, dict.fromkeys(changes)) for table in _tables(result)
        ]
    if isinstance(changes.get("tolerances"), Mapping):
        changes = {
            **changes,
            "tolerances": {**settings.get("tolerances", {}), **changes["tolerances"]},
        }
    return result | {key: value for key, value in changes.items() if value is not None}


def build(settings: Mapping[str, Any], more: tuple[Entrant, ...] = ()) -> Study:
    """The checked study, with `more` solvers in each experiment."""
    _check_keys("key of a study", settings, (*STUDY_KEYS, *EXPERIMENT_KEYS))
    shared = {key: value for key, value in settings.items() if key not in STUDY_KEYS}
    experiments = tuple(
        _experiment(overridden(_inherited(shared, table), table), more)
        for table in _tables(settings) or [{}]
    )
    tolerances, timeout = settings.get("tolerances", {}), settings.get("timeout", 600.0)
    _check_keys("tolerance", tolerances, [field.name for field in fields(Tolerances)])
    if type(timeout) not in (int, float) or not 0 < timeout < math.inf:
        raise InputError(f"--timeout must be a number of seconds above 0, not {timeout!r}")
    excuse, analysis = _listed(settings.get("excuse", [])), settings.get("analysis", ANALYSES[0])
    _check_keys("excuse", dict.fromkeys(map(str, excuse)), EXCUSES)
    _check_keys("analysis", {str(analysis): None}, ANALYSES)
    return Study(experiments, Tolerances(**tolerances), float(timeout), tuple(excuse), analysis)


def entrant(given: Any, folder: Path = Path()) -> Entrant:
    """A solver from NAME, LABEL=NAME, a table of settings, or a function."""
    if isinstance(given, Entrant):
        return given
    if isinstance(given, str):
        label, equals, name = given.partition("=")
        if not (label and equals) or os.path.isfile(folder / given.rpartition(":")[0]):  # noqa: PTH113
            label = name = given
        return Entrant(label, name, folder=folder)
    if callable(given) or hasattr(given, "solve"):
        return Entrant(getattr(given, "__name__", type(given).__name__), function=given)
    kinds: dict[str, type] = {
        "label": str,
        "name": str,
        "command": str,
        "folder": str,
        "options": dict,
    }
    kinds |= {"heuristic": bool, "function": object}
    _check_keys("key of a solver", given, kinds)
    for key, value in given.items():
        if not isinstance(value, kinds[key]):
            raise InputError(f"a solver's {key} cannot be {value!r}: give a {kinds[key].__name__}")
    label = given.get("label", given.get("name"))
    if not label or sum(key in given for key in ("name", "command", "function")) != 1:
        raise InputError(f"solver {given} needs a name, or else a label and a command")
    return Entrant(**{**given, "label": label, "folder": folder / given.get("folder", "")})


def _inherited(shared: Mapping[str, Any], table: Mapping[str, Any]) -> dict[str, Any]:
    """An experiment that names its own source skips the defaults that are meant for the other."""
    foreign = OF_SCENARIOS if "instances" in table else READING if "scenario" in table else ()
    return {key: value for key, value in shared.items() if key not in foreign}


def _experiment(table: Mapping[str, Any], more: tuple[Entrant, ...]) -> Experiment:
    _check_keys("key of an experiment", table, EXPERIMENT_KEYS)
    files = tuple(map(Path, _listed(table.get("instances", []))))
    for key in OF_SCENARIOS if files else READING:
        if key in table:
            side = "does not go with" if files else "goes only with"
            raise InputError(f"{flag(key)} {side} --instances: leave it out")
    grid = {
        name: list(dict.fromkeys(checked(name, value) for value in _listed(table[name]) or [None]))
        for name in ABOUT
        if name in table
    }
    given = _listed(table["solvers"]) if "solvers" in table else solver_registry.default_names()
    solvers = (*map(entrant, given), *more)
    labels = [each.label for each in solvers]
    if not labels:
        raise InputError("the study has no solvers: name at least one")
    if twice := [label for label in labels if labels.count(label) > 1]:
        raise InputError(f"solver {twice[0]} is named twice: give each a label, as LABEL=NAME")
    return Experiment(
        str(table.get("name", "")),
        "" if files else str(table.get("scenario", "paper")),
        files,
        Reading(**{key: table[key] for key in READING if key in table}),
        grid,
        _whole("drops", table.get("drops", 3), 1),
        _whole("seed", table.get("seed", 0), 0),
        solvers,
    )


def resolved(study: Study, folder: Path, copies: Mapping[Path, str]) -> dict[str, Any]:
    """The study with every default written out, for a file in `folder`."""
    tables = []
    for experiment in study.experiments:
        table: dict[str, Any] = {"name": experiment.name}
        if experiment.files:
            table |= {"instances": [copies[path] for path in experiment.files]}
            table |= _set(asdict(experiment.reading))
        else:
            first = next(experiment.points())
            constants = _set(asdict(registry.get(experiment.scenario).defaults.updated(first)))
            for used, unused in (("qos_share", "qos"), ("noise_w", "noise_figure_db")):
                constants.pop(unused if used in constants else "", None)
            table |= {"scenario": experiment.scenario, "drops": experiment.drops}
            table |= {"seed": experiment.seed} | constants
        table |= {
            name: values if len(values) > 1 else values[0]
            for name, values in experiment.grid.items()
        }
        tables.append(
            table | {"solvers": [_solver_table(each, folder) for each in experiment.solvers]}
        )
    return {
        "format_version": FORMAT_VERSION,
        "timeout": study.timeout,
        "excuse": list(study.excuse),
        "analysis": study.analysis,
        "tolerances": asdict(study.tolerances),
        "experiment": tables,
    }


def _solver_table(solver: Entrant, folder: Path) -> dict[str, Any]:
    table: dict[str, Any] = {"label": solver.label}
    table |= (
        {"command": solver.command} if solver.command else {"name": solver.name or solver.label}
    )
    options = solver.options
    if solver.name in solver_registry.BUILT_IN:
        options = entrants.pack(solver).options
    else:
        table["folder"] = Path(
            os.path.relpath(solver.folder.resolve(), folder.resolve())
        ).as_posix()
    plain = (bool, int, float, str, list)
    options = {k: v if isinstance(v, plain) else repr(v) for k, v in _set(options).items()}
    return table | ({"heuristic": True} if solver.heuristic else {}) | {"options": options}


def _set(values: Mapping[str, Any]) -> dict[str, Any]:
    return {name: value for name, value in values.items() if value is not None}


def _listed(value: Any) -> list[Any]:
    several = isinstance(value, list | tuple | range) or getattr(value, "ndim", 0) > 0
    return list(value) if several else [value]


def _tables(settings: Mapping[str, Any]) -> list[dict[str, Any]]:
    tables = _listed(settings.get("experiment", []))
    if not all(isinstance(table, dict) for table in tables):
        raise InputError("each experiment must be a table: open it with [[experiment]]")
    return tables


def _whole(name: str, value: Any, least: int) -> int:
    if type(value) is not int or value < least:
        raise InputError(f"{flag(name)} must be a whole number, at least {least}, not {value!r}")
    return value


def _check_keys(kind: str, table: Any, known: Any) -> None:
    if not isinstance(table, Mapping):
        raise InputError(f"expected a table of settings, not {table!r}: see docs/formats.md")
    for key in table:
        if key not in known:
            raise unknown(kind, key, known)
