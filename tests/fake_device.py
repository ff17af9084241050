"""A device that computes on the CPU but, like a GPU, refuses tensors that were left there."""

import contextlib
from unittest import mock

import torch
from torch.utils._python_dispatch import TorchDispatchMode
from torch.utils._pytree import tree_leaves, tree_map

FAKE = "meta"
_MAY_MIX = (torch.ops.aten.copy_.default, torch.ops.aten._to_copy.default)


class OnDevice(torch.Tensor):
    __torch_function__ = torch._C._disabled_torch_function_impl

    def __new__(cls, values):
        layout = {"strides": values.stride(), "dtype": values.dtype, "device": FAKE}
        tensor = torch.Tensor._make_wrapper_subclass(cls, values.shape, **layout)
        tensor.held = values
        return tensor

    @classmethod
    def __torch_dispatch__(cls, function, types, arguments, keywords=None):
        return _run(function, arguments, dict(keywords or {}))


class _Dispatch(TorchDispatchMode):
    def __torch_dispatch__(self, function, types, arguments, keywords=None):
        return _run(function, arguments, dict(keywords or {}))


class _Creation(torch.overrides.TorchFunctionMode):
    """These make their tensor on the device without passing through the dispatcher."""

    def __torch_function__(self, function, types, arguments=(), keywords=None):
        keywords = dict(keywords or {})
        if function is torch.Tensor.new_tensor:
            like, values = arguments
            return torch.tensor(values, dtype=like.dtype).to(like.device)
        if function in (torch.tensor, torch.as_tensor) and (device := keywords.pop("device", None)):
            return function(*arguments, **keywords).to(device)
        return function(*arguments, **keywords)


def _run(function, arguments, keywords):
    tensors = [x for x in tree_leaves((arguments, keywords)) if isinstance(x, torch.Tensor)]
    is_there = any(isinstance(x, OnDevice) for x in tensors)
    if is_there and function not in _MAY_MIX and any(x.is_cpu and x.ndim for x in tensors):
        raise RuntimeError(f"{function} got a tensor that was left on the CPU")
    if keywords.get("device") is not None:
        is_there, keywords["device"] = torch.device(keywords["device"]).type == FAKE, "cpu"
    inner = tree_map(lambda x: x.held if isinstance(x, OnDevice) else x, (arguments, keywords))
    result = function(*inner[0], **inner[1])
    if function._schema.name.endswith("_") and result is not None:  # in place
        return arguments[0]
    return tree_map(lambda x: OnDevice(x) if is_there and torch.is_tensor(x) else x, result)


@contextlib.contextmanager
def fake_device():
    # Distributions check their arguments by `.item()`, for which torch special-cases "meta".
    with (
        _Creation(),
        _Dispatch(),
        mock.patch("torch.distributions.Distribution._validate_args", False),
    ):
        yield
