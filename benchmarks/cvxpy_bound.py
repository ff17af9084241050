"""Problem (4) in CVXPY: the peer that `upper_bound` is timed and tested against."""

import cvxpy
import numpy as np

from ofdm_gym import Problem


def cvxpy_bound(problem: Problem, tight: bool = False) -> float:
    """The optimum by Clarabel; 0 where it is infeasible, and NaN where Clarabel gives up."""
    snr = problem.gains * problem.power_budget / problem.num_subchannels
    share, power = (cvxpy.Variable(snr.shape, nonneg=True) for _ in range(2))
    # Dividing inside the logarithm by `scale` keeps the cones well conditioned at high SNR.
    scale = np.maximum(snr, 1.0)
    received = cvxpy.multiply(1 / scale, share) + cvxpy.multiply(snr / scale, power)
    nats = cvxpy.multiply(np.log(scale), share) - cvxpy.rel_entr(share, received)
    rates = cvxpy.sum(nats, axis=1) / np.log(2)
    constraints = [
        rates >= problem.min_rates,
        cvxpy.sum(power) <= problem.num_subchannels,
        cvxpy.sum(share, axis=0) == 1,
    ]
    if tight:
        constraints.append(cvxpy.sum(share, axis=1) >= (problem.min_rates > 0) * 1.0)
    program = cvxpy.Problem(cvxpy.Maximize(cvxpy.sum(rates)), constraints)
    try:
        program.solve(solver=cvxpy.CLARABEL)
    except cvxpy.SolverError:
        return np.nan
    return {cvxpy.OPTIMAL: program.value, cvxpy.INFEASIBLE: 0.0}.get(program.status, np.nan)
