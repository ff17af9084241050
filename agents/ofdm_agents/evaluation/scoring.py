"""What the benchmark needs from an environment. Each has a `scoring` module that fills it.

A *problem* is what one episode is played on: a `Problem` of `OFDM-v0`, or a `Trace` of
`OFDMScheduler-v0`. A *contestant* is a method, made ready to be played on a batch of them.
"""

from collections.abc import Callable, Mapping, Sequence
from typing import Any, Protocol

import numpy as np

from ofdm_agents.common.cluster import Mapper
from ofdm_agents.common.seam import side_of
from ofdm_agents.evaluation.table import Table
from ofdm_gym.common.checks import Array

# For each row of the table, its runs.
Entries = Mapping[str, Sequence[Any]]


class Report(Protocol):
    """How a `BenchmarkResult` is shown."""

    Scores: type  # a dataclass of one method's totals, and of its (runs, problems) arrays
    COLUMNS: Sequence[str]  # the arrays that problems.csv holds
    PLOTS: Mapping[str, Callable[..., None]]  # by file name; each takes the result and a path

    def summarise(self, result: Any) -> dict[str, Any]: ...

    def tabulate(self, result: Any) -> Table: ...


class Scoring(Protocol):
    """Draw fixed problems, play a method on them, and score it."""

    DEFAULT_PROBLEMS: int
    REFERENCES: Sequence[str]  # the methods that every other is paired with
    report: Report

    def count_recorded(self, scenario: Any) -> int | None:
        """How many different problems recorded channels give; None for a model of channels."""

    def piece_size(self, source: Any) -> int:
        """How many problems of a scenario, or of a batch, are drawn and played at once."""

    def draw(self, scenario: Any, numbers: range, count: int, rng: np.random.Generator) -> Any:
        """One piece of a set of `count` problems."""

    def take(self, problems: Any, overrides: dict[str, Any]) -> tuple[Any, Any, dict[str, Any]]:
        """A user's own problems as a batch, the scenario to play them in, and its description."""

    def contents(self, problems: Any) -> Sequence[Array]:
        """The arrays that make a batch what it is, gains first."""

    def default_methods(self, source: Any) -> list[str]: ...

    def as_contestant(self, method: Any, scenario: Any) -> Any: ...

    def prepare(
        self, entries: Entries, scenario: Any, tune: bool, mapper: Mapper
    ) -> tuple[Entries, dict]:
        """The entries as they are to be played, and what the result's setting keeps of them."""

    def score(self, contestant: Any, problems: Any, scenario: Any, rng: np.random.Generator) -> Any:
        """The `Scores` of one run."""

    def measure(self, entries: Entries, problems: Any, scenario: Any, first: int) -> dict:
        """What is no row's score, as arrays over the problems from number `first` on."""


def scoring_for(env_id: str) -> Scoring:
    return side_of(env_id, "scoring")
