"""Check a dataset that a user recorded with Minari, which itself stores anything it is given."""

import json
from collections.abc import Iterator, Mapping, Set
from pathlib import Path
from typing import Any

import numpy as np
from gymnasium import spaces
from minari.dataset.minari_storage import MinariStorage

from ofdm_agents.common.nested import Nested, take
from ofdm_agents.datasets.demonstrations import as_labels
from ofdm_agents.datasets.recorder import Metadata
from ofdm_gym.common.checks import InputError
from ofdm_gym.envs.registry import env_ids, make_env, simulator_class
from ofdm_gym.envs.simulator import AnySimulator

Episode = dict[str, Any]  # as Minari's storage gives it

LABELS = "teacher_action"
# These change no observation, action or reward.
_HARMLESS_WRAPPERS = (
    *("DataCollector", "Monitor", "RecordEpisodeStatistics", "RecordVideo", "RenderCollection"),
    *("OrderEnforcing", "PassiveEnvChecker", "TimeLimit"),
)


def describe_recording(storage: MinariStorage, folder: Path) -> Metadata:
    """The environment of a dataset that has no metadata of ours.

    The stored spaces settle the size and the action mode. Gymnasium's spec holds only the keywords
    that were passed to `make`, and is absent if they are not JSON.
    """
    stored = storage.metadata
    spec = json.loads(stored.get("env_spec") or "{}")
    is_named, keywords = spec.get("id") in env_ids(), spec.get("kwargs") or {}
    wrappers = [wrapper["name"] for wrapper in spec.get("additional_wrappers") or ()]
    if changing := [name for name in wrappers if name not in _HARMLESS_WRAPPERS]:
        raise InputError(
            f"{folder} was recorded through wrappers ({', '.join(changing)}), which may have "
            "changed its observations or actions; record the environment itself, or read the "
            "dataset with Minari"
        )
    for env_id in [spec["id"]] if is_named else env_ids():
        for simulator in _fitting_simulators(env_id, keywords, storage):
            defaults = {"reward": simulator.read("reward")} if is_named else {}
            mode = {"action_mode": simulator.read("action_mode")}
            return {
                "env_id": env_id,
                "environment": defaults | keywords | mode,
                "num_users": simulator.scenario.num_users,
                "num_subchannels": simulator.scenario.num_subchannels,
                "combined_datasets": stored.get("combined_datasets", []),
            }
    raise InputError(
        f"{folder} is not an ofdm-gym dataset: its observation and action spaces are not those of "
        f"{spec['id'] if is_named else ' or '.join(env_ids())}; check the path, and record the "
        "environment's observations and actions unchanged"
    )


def _fitting_simulators(
    env_id: str, keywords: Mapping[str, Any], storage: MinariStorage
) -> Iterator[AnySimulator]:
    """Yield simulators whose spaces match the stored ones, trying the stored keywords first.

    No file that the keywords name is opened.
    """
    if not isinstance(seen := storage.observation_space, spaces.Dict):
        return
    kind = simulator_class(env_id)
    preset = kind.presets.get(str(keywords.get("scenario")), kind.presets[kind.example()])
    counts = {k: v for k, v in keywords.items() if k in preset.options() and type(v) is int}
    sizes, widest = [counts], max((part.shape or () for part in seen.values()), key=len)
    if len(widest) >= 2:
        sizes.append(counts | {"num_users": widest[-2], "num_subchannels": widest[-1]})
    modes = sorted(kind.action_modes, key=lambda mode: mode != keywords.get("action_mode"))
    for size in sizes:
        for mode in modes:
            simulator = make_env(env_id, preset.keeping_data(**size), action_mode=mode).simulator
            own: Any = simulator.observation_space
            has_ours = all(seen.spaces.get(key) == part for key, part in own.items())
            if has_ours and simulator.action_space == storage.action_space:
                yield simulator


def check_ending(episode: Episode, env_id: str) -> None:
    """Check that an episode ends at its last step, and in the way that the environment does.

    A last step that is both terminated and truncated counts as terminated.
    """
    terminations, truncations = (np.ravel(episode[key]) for key in ("terminations", "truncations"))
    if not len(terminations) == len(truncations) == len(episode["rewards"]):
        raise InputError("it needs one termination and one truncation for each step")
    if terminations[:-1].any() or truncations[:-1].any():
        raise InputError("it ends before its last step, and so holds more than one episode")
    ending = "termination" if terminations[-1] else "truncation" if truncations[-1] else None
    expected = "truncation" if simulator_class(env_id).truncates else "termination"
    if ending != expected:
        raise InputError(
            f"it ends by {ending or 'neither termination nor truncation'}, but a whole episode of "
            f"{env_id} ends by {expected}"
        )


def aligned_infos(episode: Episode) -> dict[str, Nested]:
    """The infos that have an entry for the reset and for each step."""

    def is_aligned(values: Nested) -> bool:
        if isinstance(values, Mapping):
            return all(map(is_aligned, values.values()))
        return np.shape(values)[:1] == (len(episode["rewards"]) + 1,)

    return {key: values for key, values in (episode["infos"] or {}).items() if is_aligned(values)}


def checked_fields(
    episode: Episode, storage: MinariStorage, info_keys: Set[str]
) -> dict[str, Nested]:
    """Check one episode, and convert it to the fields of `Trajectories` in the spaces' types.

    If it has no teacher's actions, the actions that were taken serve as the labels.
    """
    steps, infos = len(episode["rewards"]), aligned_infos(episode)
    has_teacher = LABELS in (episode["infos"] or {})
    if missing := {*info_keys, *[LABELS] * has_teacher} - infos.keys():
        raise InputError(
            f"it lacks the infos {', '.join(sorted(missing))}, with an entry for its reset and for "
            "each step"
        )
    labels = actions = _conformed("actions", episode["actions"], storage.action_space, steps)
    if has_teacher:
        labels = _conformed(LABELS, take(infos[LABELS], np.s_[:-1]), storage.action_space, steps)
    observations = episode["observations"]
    return {
        "observations": _conformed(
            "observations", observations, storage.observation_space, steps + 1
        ),
        "infos": {key: infos[key] for key in sorted(info_keys)} | {LABELS: as_labels(labels, 0)},
        "actions": actions,
        "rewards": np.asarray(episode["rewards"], np.float64).reshape(steps),
    }


def _conformed(name: str, values: Nested, space: spaces.Space[Any], count: int) -> Nested:
    """`count` elements of the space, in its own type."""
    if isinstance(space, spaces.Dict):
        if not isinstance(values, Mapping) or values.keys() != space.keys():
            raise InputError(f"its {name} must be a dictionary of {', '.join(space)}")
        return {k: _conformed(f"{name}[{k!r}]", values[k], space[k], count) for k in values}
    array, shape = np.asarray(values), (count, *(space.shape or ()))
    if array.shape != shape:
        raise InputError(f"its {name} have shape {array.shape}, and its spaces need {shape}")
    if not np.isfinite(array).all():
        raise InputError(f"its {name} are not all finite")
    if isinstance(space, spaces.Discrete | spaces.MultiDiscrete):
        limit = space.n if isinstance(space, spaces.Discrete) else space.nvec
        if not ((array >= 0) & (array < limit) & (array % 1 == 0)).all():
            raise InputError(f"its {name} are not all in {space}")
    return array.astype(space.dtype, copy=False)
