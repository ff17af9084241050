"""Tune built-in schedulers for a named scenario, and write them into the shipped constants.

`make tune` has the calls that made those constants.
"""

import argparse
import json

from ofdm_agents.common.storage import write_bytes
from ofdm_agents.scheduling.evaluation.tuning import tune
from ofdm_gym import SCHEDULERS, SCHEDULING_SCENARIOS, get_scenario
from ofdm_gym.scheduling.schedulers.catalogue import CONSTANTS_FILE, RULES
from ofdm_gym.scheduling.schedulers.outer_loop import FastOuterLoopRule


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("scenario", choices=SCHEDULING_SCENARIOS)
    parser.add_argument("rules", nargs="+", choices=SCHEDULERS)
    parser.add_argument("--start", choices=SCHEDULING_SCENARIOS, help="default: the rule's own")
    parser.add_argument("--link", choices=SCHEDULERS, help="start link adaptation as this rule's")
    parser.add_argument("--effort", type=float, default=1.0)
    parser.add_argument("--seed", type=int, default=0)
    options = parser.parse_args()

    for name in options.rules:
        shipped = json.loads(CONSTANTS_FILE.read_bytes())
        start = {key: constant.start for key, constant in RULES[name].tunable.items()}
        if options.start:
            start = shipped[options.start][name]
        if options.link:
            lender = shipped[options.scenario][options.link]
            link = (*FastOuterLoopRule.tunable, "boost_db")
            start |= {key: lender[key] for key in link if key in start}
        scenario = get_scenario(options.scenario)
        found = tune(name, scenario, start=start, effort=options.effort, seed=options.seed)
        shipped = json.loads(CONSTANTS_FILE.read_bytes())  # Another call may run beside this one.
        shipped[options.scenario][name] = found
        write_bytes(CONSTANTS_FILE, f"{json.dumps(shipped, indent=1)}\n".encode())
        print(options.scenario, name, found, flush=True)


if __name__ == "__main__":
    main()
