"""Plot the sum rate against the number of users, for a method of your own and two others."""

import argparse
from pathlib import Path

import numpy as np

import ofdm_agents
from ofdm_gym import Problem


def take_turns(problem: Problem) -> np.ndarray:
    """Users take turns at their best free subchannel. The benchmark adds the optimal power."""
    owners = np.full(problem.num_subchannels, -1)
    for turn in range(problem.num_subchannels):
        user = turn % problem.num_users
        owners[np.where(owners < 0, problem.gains[user], -1).argmax()] = user
    return owners


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--users", type=int, nargs="+", default=[2, 4, 6, 8, 12, 16])
    parser.add_argument("--problems", type=int, default=1000, help="for each number of users")
    parser.add_argument("--out", type=Path, default="users", help="the folder for the figures")
    options = parser.parse_args()

    # At each point all methods get the same problems. The paper's algorithm is always included.
    result = ofdm_agents.sweep(
        {"dual": "dual", "take turns": take_turns},
        "paper",
        over={"num_users": options.users},
        num_problems=options.problems,
        progress=True,
    )
    print(result)

    # sweep.csv has the numbers; sweep.png and sweep.pdf have the lines and their 95% bands.
    result.save(options.out, overwrite=True)
    (options.out / "table.tex").write_text(result.to_latex(), encoding="utf-8")

    # Any other column of the CSV can be plotted too. The figure is Matplotlib's, and yours to edit.
    figure = result.plot("outage")
    figure.axes[0].set_ylabel("outage probability")
    figure.savefig(options.out / "outage.pdf")
    print(f"The figures are in {options.out}")


if __name__ == "__main__":
    main()
