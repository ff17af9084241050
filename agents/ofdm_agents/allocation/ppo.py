"""MaskablePPO on `OFDM-v0`."""

from collections.abc import Sequence

from sb3_contrib import MaskablePPO

from ofdm_agents.adapters.vec_env import OFDMVecEnv
from ofdm_agents.allocation.defaults import episodes_a_round
from ofdm_agents.allocation.network import Network
from ofdm_agents.allocation.sb3 import SharedPolicy
from ofdm_agents.training.learning import Optimiser
from ofdm_agents.training.ppo import PPOLearner, build_model
from ofdm_agents.training.settings import Settings
from ofdm_gym import Scenario


def ppo_learner(
    settings: Settings, scenarios: Sequence[Scenario], network: Network, optimiser: Optimiser
) -> PPOLearner:
    models = [_model(settings, scenario) for scenario in scenarios]
    return PPOLearner(models, network, optimiser, "train/gain_over_expert")


def _model(settings: Settings, scenario: Scenario) -> MaskablePPO:
    """One rollout is one whole episode in each environment."""
    envs = OFDMVecEnv(episodes_a_round(scenario, settings.round_steps), scenario)
    steps = scenario.num_subchannels
    return build_model(MaskablePPO, SharedPolicy, envs, steps, settings, vf_coef=0.25)
