"""How the score of an objective is named in a report."""

from typing import NamedTuple


class Score(NamedTuple):
    label: str  # as it stands within a sentence
    unit: str
    maximised: bool

    @property
    def title(self) -> str:
        return self.label[0].upper() + self.label[1:]

    @property
    def heading(self) -> str:
        return f"{self.label} ({self.unit})"


EE = Score("EE", "Mbit/J", maximised=True)
