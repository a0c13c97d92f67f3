"""A study as a stream of instances, each with its solvers. Making a plan checks all the input."""

import hashlib
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any, NamedTuple

from harness.judging import verifier
from harness.running.job import Recipe
from harness.studies import entrants
from harness.studies.entrants import Packed
from harness.studies.study import Experiment, Study
from scenarios import registry
from scenarios.files.networks import NetworkFile
from scenarios.instance import Instance

SYMBOLS = {"tau_p": "τp", "tau_c": "τc"}


class Item(NamedTuple):
    columns: dict[str, Any]  # those of runs.csv that describe the instance
    instance: Instance
    recipe: Recipe | None
    solvers: Mapping[str, Packed]  # by label

    def key(self, label: str) -> str:
        """The name of a run, which changes with the instance, the options and the code."""
        content = self.instance.digest + self.solvers[label].fingerprint
        return hashlib.sha256(content.encode()).hexdigest()[:24]


class _Setting(NamedTuple):
    experiment: Experiment
    name: str
    point: dict[str, Any]
    file: NetworkFile | None
    solvers: Mapping[str, Packed]

    @property
    def drops(self) -> int:
        return self.experiment.drops if self.file is None else len(self.file)


class Plan:
    def __init__(self, study: Study, run_here: bool = True) -> None:
        self.settings = [
            setting for each in study.experiments for setting in _settings(study, each, run_here)
        ]
        self.runs = sum(setting.drops * len(setting.solvers) for setting in self.settings)
        self.files: list[Path] = [path for each in study.experiments for path in each.files]

    def __iter__(self) -> Iterator[Item]:
        for experiment, name, point, file, solvers in self.settings:
            shared: dict[str, Any] = {"experiment": experiment.name, "setting": name}
            if file is not None:
                for drop, instance in file:
                    columns = shared | {"scenario": file.path.name, "seed": None, "drop": drop}
                    yield Item(columns | verifier.describe(instance), instance, None, solvers)
                continue
            for drop in range(experiment.drops):
                recipe = Recipe(experiment.scenario, point, experiment.seed + drop)
                instance = registry.generate(*recipe)
                columns = shared | {"scenario": recipe.scenario, "seed": recipe.seed, "drop": drop}
                yield Item(columns | verifier.describe(instance), instance, recipe, solvers)


def _settings(study: Study, experiment: Experiment, run_here: bool) -> Iterator[_Setting]:
    solvers = {each.label: entrants.pack(each, run_here) for each in experiment.solvers}
    alike = [each for each in study.experiments if each.name == experiment.name]
    named = [
        name
        for name in experiment.grid
        if name == "M"
        or len({tuple(each.grid.get(name, ())) for each in alike}) > 1
        or len(experiment.grid[name]) > 1
    ]
    for point in experiment.points():
        parts = [f"{SYMBOLS.get(name, name)} = {point[name]:g}" for name in named]
        for path in experiment.files:
            file = NetworkFile(path, experiment.reading, point)
            namesakes = sum(other.name == path.name for other in experiment.files) > 1
            name = ", ".join([str(path) if namesakes else path.name, *parts])
            yield _Setting(experiment, name, point, file, solvers)
        if not experiment.files:
            M = registry.generate(experiment.scenario, point, experiment.seed).M
            parts = parts if "M" in named else [f"M = {M}", *parts]
            scenario = [experiment.scenario] * (len({each.scenario for each in alike}) > 1)
            yield _Setting(experiment, ", ".join(scenario + parts), point, None, solvers)
