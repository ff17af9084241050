"""Where a network runs."""

import torch

from ofdm_gym import InputError


def find_device(name: str | torch.device) -> torch.device:
    """Return the PyTorch device of this name, such as "cpu" or "cuda:1", if it can be used.

    "auto" means a graphics card or other accelerator if there is one, and otherwise the CPU.
    """
    if name == "auto":
        return torch.accelerator.current_accelerator(check_available=True) or torch.device("cpu")
    try:
        device = torch.device(name)
        torch.ones(1, device=device).cpu()
    except (AssertionError, ImportError, RuntimeError, TypeError) as error:
        cause = str(error).splitlines()[0]
        raise InputError(f"cannot use the device {name!r} ({cause}); use 'cpu' or 'auto'") from None
    return device


def stored_form(tensors: dict[str, torch.Tensor]) -> dict[str, torch.Tensor]:
    """Separate, contiguous copies on the CPU, as safetensors needs."""
    return {name: tensor.detach().cpu().contiguous().clone() for name, tensor in tensors.items()}
