"""A trained network as a forecaster, and its stored form."""

from pathlib import Path

import numpy as np
import safetensors.torch
import torch

from ofdm_agents.common.storage import (
    PathLike,
    check_writable,
    read_json,
    reading,
    write_bytes,
    write_json,
)
from ofdm_agents.policies.threads import torch_threads
from ofdm_agents.scheduling.forecasting.network import ForecastNetwork
from ofdm_gym import InputError
from ofdm_gym.common.checks import Array
from ofdm_gym.scheduling.forecasting.choice import SHIPPED
from ofdm_gym.scheduling.forecasting.interface import check_question

WEIGHTS, DESCRIPTION = "forecaster.safetensors", "forecaster.json"
PRETRAINED = "pretrained"
PRETRAINED_FOLDER = Path(__file__).with_name(PRETRAINED)


class LearnedForecaster:
    """A neural network that predicts a user's channel from its past reports.

    Get one from `load_forecaster`. It works for any number of subchannels, N, and any report period
    and delay.

    Args:
        network: the trained PyTorch module.
    """

    is_thread_safe = True

    def __init__(self, network: ForecastNetwork) -> None:
        self.network = network

    def __call__(self, reports_db: Array, period: int, ages: Array) -> Array:
        """Forecast each subchannel's signal to interference and noise ratio (SINR).

        A forecaster of your own takes the same arguments, and returns the same shape.

        Args:
            reports_db: (B, 32, N) the last 32 reports of B users, in dB, with the oldest first.
            period: the slots between two reports.
            ages: (A,) the slots to forecast, counted from when the last report was measured. They
                must lie within one period of each other.

        Returns:
            (B, A, 4, N) the 10, 30, 50 and 80% quantiles of the SINR, in dB.
        """
        check_question(reports_db, period, ages)
        arrays = (np.array(values, np.float32) for values in (reports_db, period, ages))
        with torch.inference_mode(), torch_threads(1):
            return self.network(*map(torch.from_numpy, arrays)).numpy()

    def save(self, folder: PathLike, *, overwrite: bool = False) -> None:
        """Write the files that `load_forecaster` reads.

        Args:
            folder: where to write. It is made if it does not exist.
            overwrite: whether to replace a forecaster that is already there.
        """
        folder = Path(folder)
        check_writable([folder / WEIGHTS], overwrite)
        write_bytes(folder / WEIGHTS, safetensors.torch.save(self.network.state_dict()))
        shape = {"width": self.network.width, "depth": self.network.depth}
        write_json(folder / DESCRIPTION, "forecaster", {"network": shape})


def load_forecaster(source: PathLike = PRETRAINED) -> LearnedForecaster:
    """Load a learned channel forecaster for `OFDMScheduler-v0`. Nothing is unpickled.

    Args:
        source: "pretrained", the folder of a run that was trained with `forecaster="learned"`, or a
            folder written by a forecaster's `save`.

    Returns:
        A `LearnedForecaster`. Call it, or pass it as the environment's `forecaster`.

    Example:
        >>> import numpy as np
        >>> import ofdm_agents
        >>> forecaster = ofdm_agents.load_forecaster("pretrained")
        >>> reports_db = np.full((2, 32, 13), 10.0)
        >>> forecaster(reports_db, period=5, ages=np.arange(4, 9)).shape
        (2, 5, 4, 13)
    """
    folder = PRETRAINED_FOLDER if source in SHIPPED else Path(source)
    if folder.name in (WEIGHTS, DESCRIPTION):
        folder = folder.parent
    if not (folder / DESCRIPTION).is_file():
        raise InputError(
            f"{source} has no {DESCRIPTION}; give {PRETRAINED!r}, or the folder of a run that was "
            "trained with --forecaster learned"
        )
    description = read_json(folder / DESCRIPTION, "forecaster")
    with reading(folder / DESCRIPTION), torch.random.fork_rng(devices=[]):
        network = ForecastNetwork(**description["network"])  # The caller's seed is left alone.
    with reading(folder / WEIGHTS):
        weights = safetensors.torch.load((folder / WEIGHTS).read_bytes())
        if not all(tensor.isfinite().all() for tensor in weights.values()):
            raise ValueError("some weights are not finite")
        network.load_state_dict(weights)
    return LearnedForecaster(network)
