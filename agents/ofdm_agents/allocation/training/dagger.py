"""A round of DAgger on `OFDM-v0`."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from ofdm_agents.allocation.datasets.recorder import Demonstrations, record
from ofdm_agents.allocation.evaluation.rollout import pick_as_expert
from ofdm_agents.allocation.policy import Policy
from ofdm_agents.allocation.training.ppo import episodes_per_round
from ofdm_agents.datasets.compact import CompactDataset, write_compact
from ofdm_agents.training.imitation import Imitator
from ofdm_gym import Scenario
from ofdm_gym.allocation.simulation.draw import draw_problems

_KEYWORDS = {"action_mode": "pair", "reward": "sum-rate"}


class DaggerLearner:
    """The learner acts and the expert labels. Each round also revisits `epochs - 1` earlier ones.

    The aggregate is kept as compact datasets in the run folder, so that a resumed run has it.
    """

    def __init__(self, imitator: Imitator, scenarios: Sequence[Scenario], folder: Path) -> None:
        assert isinstance(imitator.policy, Policy)
        self._policy = imitator.policy
        self._imitator, self._scenarios, self._folder = imitator, scenarios, folder

    def learn(self, number: int, rng: np.random.Generator) -> tuple[int, dict[str, float]]:
        settings, scenario = self._imitator.settings, self._scenarios[number % len(self._scenarios)]
        problems = draw_problems(scenario, rng, episodes_per_round(scenario, settings.round_steps))
        learner, learners_share = self._policy.pick, 1 - 0.5**number
        picks = record(problems, pick_as_expert, learner, learners_share, rng)
        labelled = Demonstrations(problems, np.full(len(problems), -1), *picks)
        metadata = {
            "env_id": problems.env_id,
            "environment": _KEYWORDS,
            **dict.fromkeys(("episodes", "chunk_size"), len(problems)),
            **{k: getattr(problems, k) for k in ("num_users", "num_subchannels", "power_budget")},
        }
        write_compact(self._path(number), metadata, [labelled.chunk()])

        revisited = rng.integers(number + 1, size=settings.epochs - 1)
        rounds = [CompactDataset(self._path(each)) for each in (number, *revisited)]
        episodes = [dataset.episodes(0, len(dataset)) for dataset in rounds]
        return labelled.actions.size, self._imitator.fit(episodes, _KEYWORDS["action_mode"], rng)

    def _path(self, number: int) -> Path:
        return self._folder / f"round-{number}.npz"
