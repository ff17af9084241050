"""A cheap proof that a problem is infeasible."""

import numpy as np

from ofdm_gym.allocation.problem import Problem
from ofdm_gym.allocation.solvers.batch import Workspace, run_batch
from ofdm_gym.allocation.solvers.instance import Batch, load
from ofdm_gym.allocation.solvers.plan import is_feasible, refill_alone
from ofdm_gym.common.checks import Array
from ofdm_gym.common.jit import kernel


def is_hopeless(problems: Problem) -> Array:
    """True where more users have a minimum than there are subchannels, or where the budget
    would be too small even if every user could use every subchannel.
    """
    hopeless = np.empty(len(problems), np.bool_)
    run_batch(_mark_hopeless, problems, hopeless)
    return hopeless


@kernel
def _mark_hopeless(batch: Batch, workspace: Workspace, hopeless: Array) -> None:
    instance, plan, _, _ = workspace
    for index in range(len(batch.gains)):
        load(instance, batch, index)
        with_minimum = 0
        for user in range(len(plan.users)):
            with_minimum += instance.min_nats[user] > 0.0
            refill_alone(instance, plan, user)
        hopeless[index] = with_minimum > len(plan.owner) or not is_feasible(plan)
