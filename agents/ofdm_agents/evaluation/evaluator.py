"""How the benchmark runs one environment.

A *problem* is the instance that one episode runs on, such as a `Problem` or a `Trace`.
"""

import abc
import time
from collections.abc import Collection, Iterator, Mapping, Sequence
from typing import Any, ClassVar, Generic, TypeVar

import numpy as np

from ofdm_agents.common.cluster import Mapper
from ofdm_agents.evaluation.actors import Actor, EnvActor, Method
from ofdm_agents.evaluation.report import AnyReport, Report
from ofdm_agents.registry import PRETRAINED, tools_for
from ofdm_gym.common.checks import Array, InputError
from ofdm_gym.common.seeding import Stream
from ofdm_gym.envs.objective import Objective
from ofdm_gym.envs.outcome import Outcome
from ofdm_gym.envs.registry import simulator_class, start_episodes
from ofdm_gym.envs.scenario import InstanceT
from ofdm_gym.envs.simulator import ScenarioT

MethodT = TypeVar("MethodT")  # a method that is ready to run
Runs = Mapping[str, Sequence[MethodT]]  # for each row of the table


class Evaluator(abc.ABC, Generic[ScenarioT, InstanceT, MethodT]):
    """Draws the benchmark's problems for one environment, and runs methods on them.

    If methods map a batch of observations to a batch of actions, a subclass needs to implement only
    `load`.

    Attributes:
        baselines: the names of the built-in methods.
        references: the baselines that appear in every table. Gains are measured against the first.
        baseline_types: the classes of the built-in methods that users may pass as objects.
        signature: a phrase for error messages, saying what a user's function takes and returns.
        changing_keys: keys of the observation, of which at least one changes at every step. They
            are used to detect a saved off-policy model that was trained on normalised observations.
    """

    env_id: ClassVar[str]
    baselines: ClassVar[Collection[str]]
    references: ClassVar[Sequence[str]]
    baseline_types: ClassVar[tuple[type, ...]] = ()
    signature: ClassVar[str] = "from a batch of observations to a batch of actions"
    changing_keys: ClassVar[Sequence[str]] = ()
    report: ClassVar[AnyReport] = Report()
    bounds: ClassVar[bool] = False  # whether `measure` gives bounds on the built-in score
    default_problems: ClassVar[int] = 256
    # These two set which problems a seed gives: changing them changes every published result.
    problems_per_batch: ClassVar[int] = 64
    gains_per_batch: ClassVar[int] = 2**23

    @abc.abstractmethod
    def load(self, method: Method, scenario: ScenarioT) -> MethodT:
        """Make a baseline's name, a policy, a user's function or an SB3 model ready to run."""

    def run(
        self, method: Any, problems: InstanceT, scenario: ScenarioT, rng: np.random.Generator
    ) -> tuple[Outcome, float]:
        """Run a loaded method on a batch of problems. Return the outcome and the seconds taken."""
        started = time.perf_counter()
        if isinstance(method, EnvActor):
            outcome = method.roll_out(problems, scenario)
        else:
            outcome = self.roll_out(method, problems, scenario)
        return outcome, time.perf_counter() - started

    def roll_out(self, actor: Actor, problems: InstanceT, scenario: ScenarioT) -> Outcome:
        """Run one episode on each problem, with actions from `actor`."""
        simulator = start_episodes(problems, scenario, getattr(actor, "action_mode", None))
        if hasattr(actor, "reset"):
            actor.reset()
        observations, _ = simulator.observe()
        while simulator.episodes.steps_left:
            observations = simulator.step(actor(observations))[0]
        return simulator.outcome(simulator.episodes)

    def default_methods(self, scenario: ScenarioT) -> list[str]:
        return [*self.baselines, *([PRETRAINED] if tools_for(self.env_id).pretrained else [])]

    def policy_options(self, suffix: str) -> dict[str, Any] | None:
        """The keywords of `load_policy` that "+suffix" stands for, or None if it is unknown."""
        return None

    def prepare(
        self,
        methods: Runs[MethodT],
        scenario: ScenarioT,
        tune: bool,
        mapper: Mapper,
        objective: Objective | None,
    ) -> tuple[Runs[MethodT], dict[str, Any]]:
        """Get the methods ready, and tune their constants if `tune` is set.

        Returns the runs of each row of the table, and entries to add to the result's `setting`.
        """
        if tune:
            raise InputError(
                "only schedulers and multi-cell baselines have constants to tune, and "
                f"{self.env_id} has none; leave out tune (--tune)"
            )
        return methods, {}

    def measure(
        self, methods: Runs[MethodT], problems: InstanceT, scenario: ScenarioT, first: int
    ) -> dict[str, Array]:
        """Compute arrays for a batch of problems apart from the scores, such as upper bounds.

        `first` is the position of the batch's first problem in the whole benchmark.
        """
        return {}

    def scenario_for(
        self, problems: InstanceT, overrides: dict[str, Any]
    ) -> tuple[ScenarioT, dict[str, Any]]:
        """The scenario under which a user's own problems run, and its description."""
        if overrides:
            raise InputError(f"{', '.join(overrides)} cannot be used with your own batch")
        simulator = simulator_class(self.env_id)
        size = {"num_users": problems.num_users, "num_subchannels": problems.num_subchannels}
        scenario: Any = simulator.presets[simulator.example()].override(size)
        return scenario, {"name": "given problems", **size}

    def count_problems(self, scenario: ScenarioT, wanted: int | None) -> int:
        return wanted or self.default_problems

    def fixed_problems(
        self, scenario: ScenarioT, count: int, stream: Stream, seed: int
    ) -> Iterator[InstanceT]:
        """Yield batches with `count` problems in all. Infeasible problems are not skipped."""
        size = self.batch_size(scenario.num_gains)
        for number, start in enumerate(range(0, count, size)):
            yield scenario.sample(size, stream.generator(seed, number))[: count - start]

    def batch_size(self, gains_per_problem: int) -> int:
        return max(1, min(self.problems_per_batch, self.gains_per_batch // gains_per_problem))


AnyEvaluator = Evaluator[Any, Any, Any]
