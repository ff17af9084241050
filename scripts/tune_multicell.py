"""Tune the multi-cell baselines on validation episodes, and write the shipped constants."""

import json

from ofdm_agents.common.storage import write_bytes
from ofdm_agents.multicell.tuning import tune
from ofdm_gym.multicell.baselines.catalogue import CONSTANTS_FILE, RULES
from ofdm_gym.multicell.scenarios import PRESETS

# Each scenario's effort, and the scenario whose constants it starts from.
PLAN = {
    "small-cells": (1.0, None),
    "macro-cells": (1.0, None),
    "small-cells-19": (0.5, "small-cells"),
}


def main() -> None:
    found: dict[str, dict[str, dict[str, float]]] = {scenario: {} for scenario in PLAN}
    for scenario, (effort, source) in PLAN.items():
        for name, rule in RULES.items():
            if rule.tunable:
                defaults = {key: constant.start for key, constant in rule.tunable.items()}
                start = found[source][name] if source else defaults
                found[scenario][name] = tune(name, PRESETS[scenario], start, effort)
                print(scenario, name, found[scenario][name], flush=True)
    write_bytes(CONSTANTS_FILE, f"{json.dumps(found, indent=1)}\n".encode())


if __name__ == "__main__":
    main()
