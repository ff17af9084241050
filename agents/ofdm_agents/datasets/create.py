"""Record a dataset, chunk by chunk."""

import dataclasses
import json
import os
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

import ofdm_gym
from ofdm_agents.allocation.play import play, random_picker
from ofdm_agents.allocation.teachers import is_expert, picker_for
from ofdm_agents.common.cluster import workers
from ofdm_agents.common.overrides import with_full_path
from ofdm_agents.common.progress import progress_bar
from ofdm_agents.common.storage import PathLike, check_writable
from ofdm_agents.datasets.compact import write_compact
from ofdm_agents.datasets.demonstrations import Demonstrations, record
from ofdm_agents.datasets.load import is_compact
from ofdm_agents.datasets.minari_format import minari_folder, write_minari
from ofdm_agents.evaluation.contestants import Contestant, as_contestant
from ofdm_gym import InputError, OFDMEnv, Scenario, allocate, distribute_power
from ofdm_gym._checks import check_count, check_number
from ofdm_gym._seeds import Stream
from ofdm_gym.allocation.draw import draw_problems
from ofdm_gym.allocation.problem import concatenate
from ofdm_gym.allocation.scenarios import describe
from ofdm_gym.allocation.solvers.methods import EXPERT

# These two set which episodes a seed gives.
_CHUNK = 256
_PAIRS_A_CHUNK = 2**18
_REFERENCE_CHUNKS = 4


def create_dataset(
    episodes: int,
    out: PathLike | None = None,
    *,
    teacher: Any = EXPERT,
    scenario: str | Scenario = "paper",
    seed: int = 0,
    random_share: float = 0.0,
    action_mode: str = "pair",
    reward: str = "dense",
    overwrite: bool = False,
    ray: str | None = None,
    progress: bool = False,
    **overrides: Any,
) -> str:
    """Record demonstrations, and return the name that `load_dataset` opens them by.

    Args:
        out: a Minari id, by default "ofdm/SCENARIO/TEACHER-v0"; or a path that ends in .npz.
        teacher: any method that `benchmark` takes.
        random_share: the chance that a pick is random and not the teacher's.
    """
    rules = {"action_mode": action_mode, "reward": reward}
    drawn_from = OFDMEnv(scenario, action_mode=action_mode, reward=reward, **overrides).scenario
    recorder = _Recorder(
        scenario=drawn_from,
        teacher=as_contestant(teacher),
        episodes=check_count("episodes", episodes),
        seed=check_count("seed", seed, 0),
        random_share=check_number("random_share", random_share, high=1.0),
        action_mode=action_mode,
    )
    if action_mode == "user" and not is_expert(recorder.teacher):
        raise InputError(f"only {EXPERT} can teach with action_mode='user'; use 'pair'")
    is_named = isinstance(teacher, str | os.PathLike)
    teacher_name = (
        str(teacher) if is_named else getattr(teacher, "__name__", type(teacher).__name__)
    )
    slug = re.sub(r"\W+", "-", Path(teacher_name).name).strip("-")
    name = os.fspath(out) if out is not None else f"ofdm/{drawn_from.name}/{slug}-v0"
    if not is_compact(name):
        rules |= _storable_keywords(scenario, overrides)
    check_writable([Path(name) if is_compact(name) else minari_folder(name)], overwrite)

    described = describe(drawn_from)
    metadata = {
        "version": ofdm_gym.__version__,
        "teacher": teacher_name,
        "environment": rules,
        "scenario": described,
        **{
            key: getattr(recorder, key)
            for key in ("episodes", "seed", "random_share", "chunk_size")
        },
        **{key: described[key] for key in ("num_users", "num_subchannels", "power_budget")},
        **recorder.reference_scores(reward),
    }
    with workers(ray) as mapper, progress_bar(episodes, " episodes", progress) as bar:

        def chunks() -> Iterator[Demonstrations]:
            for chunk in mapper(recorder, range(-(-episodes // recorder.chunk_size))):
                yield chunk
                bar.update(len(chunk.seeds))

        if is_compact(name):
            write_compact(Path(name), metadata, chunks())
        else:
            write_minari(name, metadata, chunks())
    return name


@dataclasses.dataclass(frozen=True)
class _Recorder:
    """Called with a chunk's number; the chunk depends on nothing else."""

    scenario: Scenario
    teacher: Contestant
    episodes: int
    seed: int
    random_share: float
    action_mode: str

    @property
    def chunk_size(self) -> int:
        pairs = self.scenario.num_users * self.scenario.num_subchannels
        return max(1, min(_CHUNK, _PAIRS_A_CHUNK // pairs))

    def __call__(self, number: int) -> Demonstrations:
        rng = Stream.DATASET.generator(self.seed, number)
        seeds = rng.integers(2**63, size=self.chunk_size)[
            : self.episodes - number * self.chunk_size
        ]
        # Each problem is drawn just as `reset(seed=...)` draws it, so that episodes replay.
        problems = concatenate(
            [draw_problems(self.scenario, np.random.default_rng(seed), 1) for seed in seeds]
        )
        teacher, stray = picker_for(self.teacher, problems, rng), random_picker(rng)
        picks = record(problems, teacher, stray, self.random_share, rng, self.action_mode)
        return Demonstrations(problems, seeds, *picks)

    def reference_scores(self, reward: str) -> dict[str, Any]:
        """The mean returns of random play and of the expert."""
        rng = Stream.DATASET.generator(self.seed)
        problems = draw_problems(self.scenario, rng, _REFERENCE_CHUNKS * self.chunk_size)
        owners, _ = play(problems, random_picker(rng), self.action_mode)
        random, expert = (
            result.sum_rate.mean().item() / problems.num_subchannels
            for result in (distribute_power(problems, owners), allocate(problems))
        )
        baseline = 0.0 if reward == "sum-rate" else expert
        return {
            "random_return": random - baseline,
            "expert_return": expert - baseline,
            "reference_episodes": len(problems),
        }


def _storable_keywords(scenario: str | Scenario, overrides: dict[str, Any]) -> dict[str, Any]:
    """The environment's keywords as JSON, from which Minari rebuilds it in any folder."""
    keywords = {"scenario": scenario, **with_full_path(overrides)}
    try:
        return json.loads(json.dumps(keywords))
    except TypeError:
        raise InputError(
            "a Minari dataset stores its environment as JSON: give the scenario by name, plain "
            "values as overrides and channels as a file; or write an .npz"
        ) from None
