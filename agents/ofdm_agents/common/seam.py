"""Where the tools meet the environments.

The benchmark, datasets and training are each written once. What differs between the environments
is in one folder for each, which has a module for each tool:

    scoring     draw fixed episodes, play a method, score it (`evaluation.scoring.Scoring`)
    recording   record a teacher, and replay it (`datasets.recording.Recording`)
    learning    the network, and how it learns (`training.learning.Learning`)
    defaults    the settings of a training run (`training.settings.Defaults`)

They load on first use, so that what needs no torch does not wait for it.
"""

import importlib
from typing import Any, Literal

from ofdm_gym.common.checks import check_choice

ALLOCATION, SCHEDULING = "OFDM-v0", "OFDMScheduler-v0"
PRETRAINED = "pretrained"
PRETRAINED_NAMES = {ALLOCATION: PRETRAINED, SCHEDULING: "pretrained-scheduler"}
_FOLDERS = {ALLOCATION: "allocation", SCHEDULING: "scheduling"}


def side_of(env_id: str, tool: Literal["scoring", "recording", "learning", "defaults"]) -> Any:
    """An environment's module for one tool. Scenarios, problems and traces have an `env_id`."""
    check_choice("environment", env_id, _FOLDERS)
    return importlib.import_module(f"ofdm_agents.{_FOLDERS[env_id]}.{tool}")
