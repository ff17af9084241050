"""How one environment's demonstrations are recorded, and replayed."""

from collections.abc import Callable, Mapping
from typing import Any, ClassVar, Generic

import numpy as np
from gymnasium import spaces
from gymnasium.vector.utils import batch_space

from ofdm_agents.common.nested import (
    Nested,
    concatenate,
    flatten,
    map_arrays,
    stack,
    take,
    unflatten,
)
from ofdm_agents.datasets.demonstrations import Trajectories, as_labels, trajectories_type
from ofdm_agents.evaluation.actors import Actor, EnvActor, Intercept, Method
from ofdm_agents.registry import tools_for
from ofdm_gym.common.checks import Array, InputError, as_numbers, check_choice
from ofdm_gym.envs.registry import simulator_class, start_episodes
from ofdm_gym.envs.scenario import InstanceT
from ofdm_gym.envs.simulator import AnySimulator, ScenarioT

Metadata = dict[str, Any]
Chunk = dict[str, Array]  # just enough to replay some episodes; each array has a row per episode


class Recorder(Generic[ScenarioT, InstanceT]):
    """Records one teacher in one environment, by storing the problems and the actions.

    A recorder must be picklable, because it may be sent to other processes. A subclass can store
    less, or accept other kinds of teacher.

    Attributes:
        keywords: the environment's keywords, such as `action_mode` and `reward`.
    """

    compresses: ClassVar[bool] = True  # whether the stored arrays are worth deflating
    # Changing either of these changes which episodes a seed gives.
    episodes_per_chunk: ClassVar[int] = 64
    gains_per_chunk: ClassVar[int] = 2**22

    def __init__(self, simulator: AnySimulator, teacher: Method, action_mode: str | None) -> None:
        """`simulator` has the user's settings. `action_mode` is None unless the user chose one."""
        self.scenario: ScenarioT = simulator.scenario
        self.teacher = self.load(teacher)
        own = self.teachers_mode(action_mode) or action_mode or simulator.action_modes[0]
        check_choice("action_mode", own, simulator.action_modes)
        if action_mode not in (None, own):
            raise InputError(
                f"the teacher acts by {own}, which cannot be stored as {action_mode}; leave "
                f"action_mode out, or choose a teacher that acts by {action_mode}"
            )
        self.keywords: dict[str, Any] = {"action_mode": own, "reward": simulator.read("reward")}

    def load(self, method: Method) -> Any:
        return tools_for(self.scenario.env_id).evaluator().load(method, self.scenario)

    def teachers_mode(self, wanted: str | None) -> str | None:
        """The action mode that the teacher acts in, or None if it does not say."""
        return getattr(self.teacher, "action_mode", None)

    @property
    def chunk_size(self) -> int:
        return max(1, min(self.episodes_per_chunk, self.gains_per_chunk // self.scenario.num_gains))

    def metadata(self, rng: np.random.Generator) -> Metadata:
        """Return the episode length, and the mean returns of random actions and of the expert."""
        problems, returns = self.scenario.sample(self.chunk_size, rng), {}
        expert = self.load(tools_for(self.scenario.env_id).evaluator().references[0])
        sample = _sampler(self.start(problems), rng)
        for name, actor in (("random", lambda _: sample()), ("expert", expert)):
            mode = getattr(actor, "action_mode", self.keywords["action_mode"])
            simulator = self.start(problems, action_mode=mode)
            rewards = self._roll_out(actor, simulator, lambda step, rows, actions: actions)[2]
            returns[f"{name}_return"] = rewards.sum(axis=1).mean().item()
        return returns | {"reference_episodes": len(problems), "episode_steps": rewards.shape[1]}

    def record(self, seeds: Array, random_share: float, rng: np.random.Generator) -> Chunk:
        """Record one episode for each of `seeds`, on the problem that `reset(seed=...)` draws."""
        singles = [self.scenario.sample(1, int(seed))[0] for seed in seeds]
        problems = singles[0].stack(singles)
        simulator = self.start(problems)
        explore = _exploration(simulator, random_share, rng)
        teacher = self.teacher
        if isinstance(teacher, EnvActor):
            teacher = _recorded_actions(teacher, problems, self.scenario, explore)
        actions, labels, rewards = self._roll_out(teacher, simulator, explore)
        steps = {"actions": actions, "teacher_actions": labels if random_share else None}
        stored = self.stored_problems(problems, simulator)
        return flatten({"seeds": seeds, **stored, "rewards": rewards, **steps})

    def start(self, problems: InstanceT, **keywords: Any) -> AnySimulator:
        """A simulator at the start of an episode on each problem."""
        return start_episodes(problems, self.scenario, **self.keywords | keywords)

    def label(self, actions: Any, simulator: AnySimulator) -> Nested:
        """Convert the teacher's actions to their stored form, before any is replaced at random."""
        return _cast(actions, simulator.action_space, simulator.count)

    def stored_problems(self, problems: InstanceT, simulator: AnySimulator) -> dict[str, Nested]:
        """Return the arrays that a replay needs of the problems. The episodes have ended."""
        return {"problem": vars(problems)}

    @classmethod
    def restore(cls, chunk: Chunk, metadata: Metadata) -> Any:
        """Group the flat arrays of a chunk, or of some of its rows, back into their fields."""
        return unflatten(chunk)

    @classmethod
    def replay(cls, chunk: Chunk, metadata: Metadata) -> Trajectories:
        """Rebuild the observations, with no use of a random generator, a teacher or a file."""
        simulator, fields = simulator_class(metadata["env_id"]), unflatten(chunk)
        options = {k: v for k, v in metadata["scenario"].items() if not k.startswith("channel")}
        problems = simulator.instance_type(**fields["problem"])
        mode = {"action_mode": metadata["environment"]["action_mode"]}
        return replayed(problems, simulator.scenario_type(**options), mode, fields)[0]

    @classmethod
    def implied_infos(
        cls, observations: dict[str, Array], actions: Nested, action_mode: str
    ) -> dict[str, Array]:
        """The infos that follow from one stored episode, such as masks.

        Raises an `InputError` if the actions cannot have led to the observations.
        """
        return {}

    def _roll_out(
        self, actor: Actor, simulator: AnySimulator, explore: Intercept
    ) -> tuple[Nested, Nested, Array]:
        """The (B, T, ...) actions taken, the actor's own actions, and the rewards."""
        if hasattr(actor, "reset"):
            actor.reset()
        observations, steps = simulator.observe()[0], []
        for step in range(simulator.episodes.steps_left):
            label = self.label(actor(observations), simulator)
            action = explore(step, np.arange(simulator.count), label)
            observations, rewards, _ = simulator.step(action)
            steps.append((action, label, rewards))
        actions, labels, rewards = (stack(column, axis=1) for column in zip(*steps, strict=True))
        return actions, labels, rewards


AnyRecorder = Recorder[Any, Any]


def replayed(
    problems: InstanceT, scenario: ScenarioT, keywords: dict[str, Any], fields: dict[str, Nested]
) -> tuple[Trajectories, AnySimulator]:
    """The episodes that the stored "actions" give, and the simulator at their end."""
    simulator, actions = start_episodes(problems, scenario, **keywords), fields["actions"]
    rows, rewards = [simulator.observe()], []
    for step in range(simulator.episodes.steps_left):
        observations, reward, infos = simulator.step(take(actions, np.s_[:, step]))
        rows.append((observations, infos))
        rewards.append(reward)
    observations, infos = (stack(column, axis=1) for column in zip(*rows, strict=True))
    infos["teacher_action"] = as_labels(fields.get("teacher_actions", actions))
    fields = {"rewards": stack(rewards, axis=1)} | fields
    kind = trajectories_type(scenario.env_id)
    return kind(observations, infos, actions, fields["rewards"]), simulator


def _cast(actions: Any, space: spaces.Space, count: int) -> Nested:
    """Copy actions into the action space's types, so that the stored ones equal those taken."""
    if isinstance(space, spaces.Dict):
        if not isinstance(actions, Mapping) or actions.keys() != space.keys():
            raise InputError(f"the teacher's actions must be a dictionary of {', '.join(space)}")
        return {key: _cast(actions[key], part, count) for key, part in space.items()}
    array, shape = as_numbers("the teacher's actions", actions), (count, *(space.shape or ()))
    if array.shape != shape or not np.can_cast(array.dtype, np.dtype(space.dtype), "same_kind"):
        raise InputError(
            f"the teacher's actions must be {space.dtype} of shape {shape}, got {array.dtype} of "
            f"shape {array.shape}"
        )
    return array.astype(space.dtype)


def _sampler(simulator: AnySimulator, rng: np.random.Generator) -> Callable[[], Nested]:
    """Draws a batch of actions, uniformly over the action space."""
    space = batch_space(simulator.action_space, simulator.count)
    space.seed(int(rng.integers(2**31)))
    return space.sample


def _exploration(simulator: AnySimulator, share: float, rng: np.random.Generator) -> Intercept:
    """Build a function that replaces each action by a random one with probability `share`.

    The random numbers are drawn in advance, so repeating a step gives the same result.
    """
    sample, count = _sampler(simulator, rng), simulator.count
    steps = range(simulator.episodes.steps_left if share else 0)
    draws = [(rng.random(count) < share, sample()) for _ in steps]

    def explore(step: int, rows: Array, actions: Nested) -> Nested:
        if step >= len(draws):
            return actions
        is_random, random = (take(part, rows % count) for part in draws[step])
        return map_arrays(lambda a, b: np.where(is_random, a.T, b.T).T, random, actions)

    return explore


def _recorded_actions(
    teacher: EnvActor, problems: InstanceT, scenario: ScenarioT, explore: Intercept
) -> Actor:
    """Run the teacher in its own environments. The result repeats its actions, step by step."""
    log: dict[int, dict[int, Nested]] = {}

    def note(step: int, rows: Array, actions: Nested) -> Nested:
        log.setdefault(step, {})[rows[0]] = map_arrays(np.array, actions)
        return explore(step, rows, actions)

    teacher.roll_out(problems, scenario, note)
    batches = (concatenate([parts[row] for row in sorted(parts)]) for parts in log.values())
    return lambda _: take(next(batches), np.s_[: len(problems)])
