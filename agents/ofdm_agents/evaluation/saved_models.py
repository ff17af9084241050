"""Open a model that Stable-Baselines3 saved. That unpickles it, so it can run any code."""

import zipfile
from pathlib import Path
from typing import Any

from sb3_contrib import ARS, QRDQN, TQC, CrossQ, MaskablePPO, RecurrentPPO
from stable_baselines3 import DQN, PPO, SAC, TD3
from stable_baselines3.common.base_class import BaseAlgorithm
from stable_baselines3.common.save_util import load_from_zip_file

from ofdm_agents.common.storage import reading
from ofdm_gym import InputError

# A file names only its policy. Algorithms that share one, such as A2C and PPO, predict alike.
_ALGORITHMS: tuple[type[BaseAlgorithm], ...] = (
    *(MaskablePPO, RecurrentPPO, PPO, DQN, SAC, TD3, QRDQN, TQC, CrossQ, ARS),
)


def load_model(path: Path) -> BaseAlgorithm:
    with reading(path):
        zipfile.ZipFile(path).close()
        saved, weights, _ = load_from_zip_file(path, device="cpu")
    kind: Any = (saved or {}).get("policy_class")
    for algorithm in _ALGORITHMS if isinstance(kind, type) else ():
        if issubclass(kind, tuple(algorithm.policy_aliases.values())):
            assert saved is not None
            # Only the policy is built: the optimiser and a replay buffer are of no use here.
            model = algorithm.__new__(algorithm)
            vars(model).update(saved, env=None, _vec_normalize_env=None)
            with reading(path):
                spaces = saved["observation_space"], saved["action_space"]
                options = dict(saved["policy_kwargs"])
                if algorithm in (PPO, RecurrentPPO):
                    options.setdefault("use_sde", saved["use_sde"])
                schedule = [] if algorithm is ARS else [lambda _: 0.0]
                model.policy = kind(*spaces, *schedule, **options)
                model.policy.load_state_dict(weights["policy"])
            return model
    raise InputError(
        f"{path} holds no policy of Stable-Baselines3 or sb3-contrib that can be found; if its "
        "class is your own, run from the folder that holds its module"
    )
