"""Evaluate a Stable-Baselines3 model in real environments, inside the wrappers of its training."""

import functools
import inspect
import itertools
from collections.abc import Callable, Iterator
from typing import Any

import gymnasium
import numpy as np
from stable_baselines3.common.base_class import BaseAlgorithm
from stable_baselines3.common.vec_env import DummyVecEnv, VecEnv

from ofdm_agents.adapters.masking import MaskInObservation
from ofdm_agents.adapters.vec_env import OFDMVecEnv
from ofdm_agents.common.nested import Nested, concatenate
from ofdm_agents.evaluation.actors import EnvActor, Intercept
from ofdm_agents.evaluation.normalisation import refuse_lost_normaliser, refuse_new_normaliser
from ofdm_agents.evaluation.wrappers import HOW_TO_WRAP, Wrappers, layers
from ofdm_agents.registry import tools_for
from ofdm_gym.common.checks import Array, InputError
from ofdm_gym.common.instances import Instance
from ofdm_gym.envs.outcome import Outcome
from ofdm_gym.envs.registry import make_env, simulator_class
from ofdm_gym.envs.scenario import AnyScenario
from ofdm_gym.envs.simulator import AnySimulator
from ofdm_gym.envs.single_env import SingleEnv

_NOT_KEPT = ("scenario", "num_envs", "autoreset_mode", "copy")


class WrappedModel:
    """A Stable-Baselines3 model together with the wrappers that it was trained with.

    Pass it to `benchmark` as a method. You need it for a model that was loaded from a file, and
    whose wrappers stack frames, normalise observations or change them in another way.

    Args:
        model: the trained model.
        env: a Gymnasium environment or a `VecEnv` inside the same wrappers as in training, such as
            `VecNormalize.load(path, VecFrameStack(envs, 4))`. It is copied, and never stepped.
    """

    def __init__(self, model: BaseAlgorithm, env: gymnasium.Env | VecEnv) -> None:
        if not hasattr(model, "policy") or not isinstance(env, gymnasium.Env | VecEnv):
            raise InputError(
                "WrappedModel takes an SB3 model, and a Gymnasium environment or VecEnv inside the "
                f"wrappers that it was trained with; got {type(model).__name__} and "
                f"{type(env).__name__}"
            )
        refuse_new_normaliser(model, env)
        self.policy, self.wrappers = model.policy, Wrappers(env)
        self.__name__ = type(model).__name__


class ModelActor(EnvActor):
    """Runs a model greedily. It keeps any recurrent state, and passes masks if they are taken."""

    def __init__(self, model: BaseAlgorithm | WrappedModel, scenario: AnyScenario) -> None:
        if not isinstance(model, WrappedModel):
            refuse_lost_normaliser(model, tools_for(scenario.env_id).evaluator().changing_keys)
            model = model if model.env is None else WrappedModel(model, model.env)
        self._policy = model.policy
        self._wrappers = model.wrappers if isinstance(model, WrappedModel) else None
        self._settings, self._lost_wrapper = self._match(scenario)
        self.action_mode = self._settings["action_mode"]
        envs, _ = self._build(scenario, 1)
        for kind in ("observation_space", "action_space"):
            if getattr(envs, kind) != getattr(self._policy, kind):
                raise InputError(
                    f"the wrappers give another {kind} than the model was trained on; "
                    f"{HOW_TO_WRAP} with all the wrappers of its training, in their order"
                )

    def roll_out(
        self, problems: Instance, scenario: AnyScenario, intercept: Intercept | None = None
    ) -> Outcome:
        groups: list[VecEnv] = []
        simulators: list[AnySimulator] = []
        while sum(envs.num_envs for envs in groups) < len(problems):
            envs, own = self._build(scenario, len(problems))
            groups, simulators = [*groups, envs], [*simulators, *own]
        start = 0
        for simulator in simulators:
            rows = np.arange(start, start := start + simulator.count)
            simulator.pinned = problems[rows % len(problems)]  # The last group may have spares.
            if intercept is not None:
                _tap(simulator, rows, intercept)
        try:
            episodes = self._run(groups, simulators)
        except InputError:
            raise
        except Exception as error:  # The wrappers are the user's code.
            raise InputError(f"the model or its wrappers raised {error!r}") from error
        outcomes = list(map(simulators[0].outcome, episodes))
        return outcomes[0].concatenate(outcomes)[: len(problems)]

    def _run(self, groups: list[VecEnv], simulators: list[AnySimulator]) -> list[Any]:
        """Step all groups with one prediction, until each simulator's first episodes have ended."""
        scenarios = [simulator.scenario for simulator in simulators]
        observations, memory = [envs.reset() for envs in groups], None
        episodes = [simulator.episodes for simulator in simulators]
        takes_masks = "action_masks" in inspect.signature(self._policy.predict).parameters
        while any(batch.steps_left for batch in episodes):
            masks = [m for e in groups for m in e.env_method("action_masks")] if takes_masks else []
            actions, memory = self._policy.predict(
                concatenate(observations),
                state=memory,
                deterministic=True,
                **({"action_masks": np.asarray(masks)} if takes_masks else {}),
            )
            parts = np.split(actions, len(groups))
            observations = [envs.step(part)[0] for envs, part in zip(groups, parts, strict=True)]
            for simulator, batch, scenario in zip(simulators, episodes, scenarios, strict=True):
                was_cut = batch.steps_left and simulator.episodes is not batch
                if was_cut or simulator.scenario is not scenario:
                    raise InputError(
                        "one of the model's wrappers ends episodes early or changes the scenario, "
                        f"so its scores would not be comparable; {HOW_TO_WRAP} without that wrapper"
                    )
        return episodes

    def _build(self, scenario: AnyScenario, wanted: int) -> tuple[VecEnv, list[AnySimulator]]:
        """Build `wanted` environments, unless the wrappers were made for a fixed number."""
        wrappers, settings = self._wrappers, self._settings
        count = wrappers.num_envs if wrappers and wrappers.vector else wanted
        if self._lost_wrapper or (wrappers and wrappers.single):
            singles = [make_env(scenario.env_id, scenario, **settings) for _ in range(count)]
            simulators = [env.simulator for env in singles]
            envs: VecEnv = DummyVecEnv([functools.partial(self._wrap, env) for env in singles])
        else:
            envs = OFDMVecEnv(count, scenario, **settings)
            simulators = [layers(envs)[-1].simulator]
        return wrappers.vector(envs) if wrappers and wrappers.vector else envs, simulators

    def _wrap(self, env: SingleEnv) -> gymnasium.Env:
        if self._wrappers and self._wrappers.single:
            return self._wrappers.single(env.simulator)
        return self._lost_wrapper(env) if self._lost_wrapper else env

    def _match(self, scenario: AnyScenario) -> tuple[dict[str, Any], Callable[..., Any] | None]:
        """Find the settings that give the model's spaces, and any wrapper that saving dropped."""
        wrappers, simulator = self._wrappers, simulator_class(scenario.env_id)
        spaces = self._policy.observation_space, self._policy.action_space
        known = (
            {k: v for k, v in wrappers.settings.items() if k not in _NOT_KEPT} if wrappers else {}
        )
        if known.get("render_mode") == "human":
            known["render_mode"] = None
        for mode in simulator.action_modes:
            env = make_env(scenario.env_id, scenario, action_mode=mode)
            for kind, wrapped in _candidates(env):
                is_match = (wrapped.observation_space, wrapped.action_space) == (
                    wrappers.spaces if wrappers else spaces
                )
                if is_match and known.get("action_mode", mode) == mode:
                    return known | {"action_mode": mode}, kind
        raise InputError(
            f"the model was not trained on {scenario.env_id} at {simulator.size_of(scenario)}, or "
            "its wrappers are missing. Benchmark it on the scenario that it was trained on. If it "
            f"had wrappers, such as stacked frames or NormalizeObservation, {HOW_TO_WRAP} with "
            "them around env"
        )


def _candidates(env: gymnasium.Env) -> Iterator[tuple[Callable[..., Any] | None, gymnasium.Env]]:
    """Yield the plain environment, and then each wrapped form that its spaces can identify."""
    yield None, env
    yield gymnasium.wrappers.FlattenObservation, gymnasium.wrappers.FlattenObservation(env)
    if hasattr(env, "action_masks") and isinstance(env.action_space, gymnasium.spaces.Discrete):
        yield MaskInObservation, MaskInObservation(env)


def _tap(simulator: AnySimulator, rows: Array, intercept: Intercept) -> None:
    """Pass the first episodes' actions through `intercept`, after all wrappers have had them."""
    step, steps_taken = simulator.step, itertools.count()

    def tapped(actions: Nested) -> Any:
        return step(intercept(next(steps_taken), rows, actions))

    simulator.step = tapped  # type: ignore[method-assign]
