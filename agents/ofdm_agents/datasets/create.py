"""Record a dataset, chunk by chunk."""

import functools
import json
import os
import re
import warnings
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import ofdm_gym
from ofdm_agents.common.cluster import workers
from ofdm_agents.common.progress import progress_bar
from ofdm_agents.common.storage import PathLike, check_writable
from ofdm_agents.datasets.compact import write_compact
from ofdm_agents.datasets.load import is_compact
from ofdm_agents.datasets.minari_format import write_minari
from ofdm_agents.datasets.minari_ids import folder_to_write
from ofdm_agents.datasets.recorder import AnyRecorder, Chunk, Metadata
from ofdm_agents.evaluation.methods import find_method
from ofdm_agents.registry import Tools, tools_for
from ofdm_gym import InputError, get_scenario
from ofdm_gym.common.checks import check_count, check_number
from ofdm_gym.common.seeding import Stream
from ofdm_gym.envs.registry import make_env
from ofdm_gym.envs.scenario import AnyScenario


def create_dataset(
    episodes: int,
    out: PathLike | None = None,
    *,
    teacher: object = "zhao-wang",
    network: Callable[..., Any] | str | None = None,
    scenario: str | AnyScenario = "paper",
    seed: int = 0,
    random_share: float = 0.0,
    action_mode: str | None = None,
    reward: str | None = None,
    overwrite: bool = False,
    ray: str | None = None,
    progress: bool = False,
    **overrides: Any,
) -> str:
    """Record the episodes of a teacher, for imitation learning or offline reinforcement learning.

    Args:
        episodes: how many episodes to record.
        out: a path that ends in .npz for the compact format, or else the id of a Minari dataset.
            The default is the id "ofdm/SCENARIO/TEACHER-v0".
        teacher: the method to record. It may be any that `benchmark` takes, such as a baseline's
            name, "pretrained", a run folder or a function.
        network: your own network's class, if the teacher is a run folder that was trained with it.
        scenario: a scenario or its name, which selects the environment.
        seed: selects the episodes. The same seed gives the same dataset.
        random_share: the probability, from 0 to 1, that an action is random. The action that the
            teacher wanted is stored too.
        action_mode: the action mode to record. The default is the teacher's own, or else the
            environment's.
        reward: the name of the reward to record. The default is the environment's.
        overwrite: whether to replace an existing dataset of the same name.
        ray: "local" or the address of a Ray cluster, to record in parallel.
        progress: whether to show progress.
        **overrides: the environment's other keywords, such as `num_users=8`.

    Returns:
        The path or id, which `load_dataset` and `train(algo="bc", dataset=...)` accept.

    Example:
        >>> import ofdm_agents
        >>> ofdm_agents.create_dataset(10, "expert.npz", scenario="tiny")
        'expert.npz'
    """
    if overrides.pop("objective", None) is not None:
        raise InputError(
            "a dataset stores the environment's own reward, so objective cannot be used; leave it "
            "out, and give it to train or benchmark"
        )
    preset = get_scenario(scenario)
    rules = {"action_mode": action_mode, "reward": reward}
    keywords = {name: value for name, value in rules.items() if value is not None} | overrides
    metadata: Metadata = {
        "version": ofdm_gym.__version__,
        "env_id": preset.env_id,
        "teacher": _name_of(teacher),
        "episodes": check_count("episodes", episodes),
        "seed": check_count("seed", seed, 0),
        "random_share": check_number("random_share", random_share, high=1.0),
    }
    slug = re.sub(r"\W+", "-", Path(metadata["teacher"]).name).strip("-")
    name = os.fspath(out) if out is not None else f"ofdm/{preset.name}/{slug}-v0"
    if is_compact(name) and overrides.get("render_mode") is not None:
        raise InputError("render_mode has no effect on an .npz, which stores no environment")
    tools, simulator = (
        tools_for(preset.env_id),
        make_env(preset.env_id, preset, **keywords).simulator,
    )
    method = find_method(teacher, simulator.scenario, network, teaches=True)
    if network is not None and not getattr(method, "network_name", None):
        raise InputError(
            "the teacher was not trained with a network of your own; leave network out"
        )
    recorder = tools.recorder_type()(simulator, method, action_mode)
    metadata["environment"] = recorder.keywords
    if not is_compact(name):
        stored = _as_json({"scenario": scenario, **tools.with_full_paths(overrides)})
        metadata["environment"] = stored | recorder.keywords
    check_writable([Path(name) if is_compact(name) else folder_to_write(name)], overwrite)
    _warn_if_not_cloneable(tools, metadata["teacher"], recorder.keywords["action_mode"])
    metadata |= {
        "scenario": simulator.scenario.describe(),
        "num_users": simulator.scenario.num_users,
        "num_subchannels": simulator.scenario.num_subchannels,
        "chunk_size": recorder.chunk_size,
        **recorder.metadata(Stream.DATASET.generator(seed)),
    }

    numbers = range(-(-episodes // metadata["chunk_size"]))
    with workers(ray) as mapper, progress_bar(episodes, " episodes", progress) as bar:

        def chunks() -> Iterator[Chunk]:
            work = functools.partial(_record_chunk, recorder, metadata)
            for chunk in mapper(work, numbers):
                yield chunk
                bar.update(len(chunk["seeds"]))

        if is_compact(name):
            write_compact(Path(name), metadata, chunks(), recorder.compresses)
        else:
            write_minari(name, metadata, chunks())
    return name


def _warn_if_not_cloneable(tools: Tools, teacher: str, action_mode: str) -> None:
    if tools.cloning_teachers and action_mode not in tools.cloning_teachers:
        mode, other = next(iter(tools.cloning_teachers.items()))
        warnings.warn(
            f"the teacher {teacher} acts by {action_mode}, so this dataset cannot be cloned with "
            f"algo='bc'; for that, record one that acts by {mode}, such as teacher={other!r} "
            f"(--teacher {other})",
            stacklevel=3,
        )


def _record_chunk(recorder: AnyRecorder, metadata: Metadata, number: int) -> Chunk:
    """Record one chunk. Its number seeds it, so chunks can be recorded in any order."""
    rng, size = Stream.DATASET.generator(metadata["seed"], number), metadata["chunk_size"]
    seeds = rng.integers(2**63, size=(size,))[: metadata["episodes"] - number * size]
    return recorder.record(seeds, metadata["random_share"], rng)


def _name_of(teacher: object) -> str:
    if isinstance(teacher, str | os.PathLike):
        return os.fspath(teacher)
    return getattr(teacher, "__name__", type(teacher).__name__)


def _as_json(keywords: dict[str, Any]) -> dict[str, Any]:
    """The environment's keywords as JSON, from which Minari rebuilds it in any folder."""
    try:
        return json.loads(json.dumps(keywords))
    except TypeError:
        raise InputError(
            "a Minari dataset stores its environment as JSON: give the scenario by name, plain "
            "values as overrides and channels as a file; or write an .npz"
        ) from None
