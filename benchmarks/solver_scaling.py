"""How the time of the one-slot solvers grows. docs/performance.md explains the rows."""

import functools
from collections.abc import Callable

import workloads
from ofdm_gym import Problem, allocate, get_scenario, upper_bound
from report import Row, report
from timing import Rates

# By size, how many problems. Each user gets the minimum and the budget that it has in `crowded`.
SIZES = {(16, 64): 200, (32, 3300): 4, (160, 640): 4}


def problems_of(users: int, subchannels: int, count: int) -> Problem:
    """Problems that can be served: the others end early, and would flatter both solvers."""
    size = {"num_users": users, "num_subchannels": subchannels, "power_budget": users / 2}
    problems = get_scenario("crowded", **size).sample(3 * count, seed=0)
    return problems[upper_bound(problems) > 0][:count]


def rows() -> list[Row]:
    solvers: dict[str, Callable[[Problem], object]]
    solvers = {"bound": upper_bound, "dual": functools.partial(allocate, method="dual")}
    batches = {f"{k} x {n:,}": problems_of(k, n, count) for (k, n), count in SIZES.items()}
    rates = Rates(
        {
            f"{name} at {size}": workloads.solving(solver, problems)
            for size, problems in batches.items()
            for name, solver in solvers.items()
        }
    )
    return [
        *(
            rates.growth_row(f"`dual` over the bound, {s}", f"dual at {s}", f"bound at {s}", most=5)
            for s in batches
        ),
        rates.growth_row(
            "The bound, 160 x 640 over 16 x 64", "bound at 160 x 640", "bound at 16 x 64", most=400
        ),
    ]


if __name__ == "__main__":
    report(rows())
