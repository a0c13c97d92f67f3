"""A study as a stream of instances, each with its solvers. Making a plan checks all the input."""

import hashlib
from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import NamedTuple

from harness.judging import verifier
from harness.run import Description
from harness.studies import entrants
from harness.studies.entrants import Packed
from harness.studies.study import Experiment, Point, Study
from scenarios import registry
from scenarios.files.networks import NetworkFile
from scenarios.instance import Instance

SYMBOLS = {"tau_p": "τp", "tau_c": "τc"}


class Recipe(NamedTuple):
    """All that a drop of a scenario depends on."""

    scenario: str
    parameters: Point
    seed: int

    def instance(self) -> Instance:
        return registry.generate(self.scenario, self.parameters, self.seed)


class Item(NamedTuple):
    description: Description
    instance: Instance
    recipe: Recipe | None
    solvers: Mapping[str, Packed]  # by label

    def key(self, label: str) -> str:
        """The name of a run, which changes with the instance, the options and the code."""
        content = self.instance.digest + self.solvers[label].fingerprint
        return hashlib.sha256(content.encode()).hexdigest()[:24]


def describe_drop(file: NetworkFile, drop: int, instance: Instance) -> Description:
    sizes = verifier.describe(instance)
    return replace(sizes, scenario=file.path.name, drop=drop, assumed=file.assumed)


class _Setting(NamedTuple):
    """One point of an experiment's grid, for its scenario or for one of its files."""

    experiment: Experiment
    name: str
    point: Point
    file: NetworkFile | None
    solvers: Mapping[str, Packed]

    @property
    def drops(self) -> int:
        return self.experiment.drops if self.file is None else len(self.file)

    def items(self) -> Iterator[Item]:
        if self.file is not None:
            for drop, instance in self.file:
                yield self._item(describe_drop(self.file, drop, instance), instance, None)
            return
        for drop in range(self.drops):
            recipe = Recipe(self.experiment.scenario, self.point, self.experiment.seed + drop)
            instance = recipe.instance()
            description = replace(
                verifier.describe(instance), scenario=recipe.scenario, seed=recipe.seed, drop=drop
            )
            yield self._item(description, instance, recipe)

    def _item(self, description: Description, instance: Instance, recipe: Recipe | None) -> Item:
        placed = replace(description, experiment=self.experiment.name, setting=self.name)
        return Item(placed, instance, recipe, self.solvers)


class Plan:
    def __init__(self, study: Study, run_here: bool = True) -> None:
        self.settings = [
            setting for each in study.experiments for setting in _settings(study, each, run_here)
        ]
        self.runs = sum(setting.drops * len(setting.solvers) for setting in self.settings)

    def __iter__(self) -> Iterator[Item]:
        for setting in self.settings:
            yield from setting.items()


def _settings(study: Study, experiment: Experiment, run_here: bool) -> Iterator[_Setting]:
    solvers = {each.label: entrants.pack(each, run_here) for each in experiment.solvers}
    namesakes = [each for each in study.experiments if each.name == experiment.name]
    named = [
        name for name in experiment.grid if name == "M" or _varies(name, namesakes, experiment)
    ]
    for point in experiment.points():
        parts = [f"{SYMBOLS.get(name, name)} = {point[name]:g}" for name in named]
        for path in experiment.files:
            file = NetworkFile(path, experiment.reading, point)
            ambiguous = sum(other.name == path.name for other in experiment.files) > 1
            name = ", ".join([str(path) if ambiguous else path.name, *parts])
            yield _Setting(experiment, name, point, file, solvers)
        if not experiment.files:
            first = Recipe(experiment.scenario, point, experiment.seed).instance()
            if "M" not in named:
                parts.insert(0, f"M = {first.M}")
            if any(each.scenario != experiment.scenario for each in namesakes):
                parts.insert(0, experiment.scenario)
            yield _Setting(experiment, ", ".join(parts), point, None, solvers)


def _varies(name: str, namesakes: list[Experiment], experiment: Experiment) -> bool:
    """Whether a parameter tells settings apart, within the experiments of one name."""
    values = experiment.grid[name]
    return len(values) > 1 or any(each.grid.get(name) != values for each in namesakes)
