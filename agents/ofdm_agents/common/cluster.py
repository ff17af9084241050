"""Spread work over a Ray cluster, or run it in this process."""

import collections
import contextlib
import logging
import os
import pickle
import socket
from collections.abc import Callable, Iterable, Iterator
from typing import Any, Protocol, TypeVar
from unittest import mock
from urllib.parse import urlsplit

from ofdm_agents.common.own_code import OwnCode
from ofdm_gym import InputError
from ofdm_gym.common.threads import thread_count, use_one_thread

Item = TypeVar("Item")
Result = TypeVar("Result")

LOCAL = "local"
_RETRIES = 5


class Mapper(Protocol):
    """Like `map`: lazy, and in order. The work must depend on nothing but its item."""

    def __call__(
        self, work: Callable[[Item], Result], items: Iterable[Item], /
    ) -> Iterator[Result]: ...


@contextlib.contextmanager
def workers(address: str | None) -> Iterator[Mapper]:
    """Yield a function like `map` that runs its work at `address`.

    None means this process, "local" a private Ray cluster, and anything else the address of a Ray
    cluster. A connection that the caller already made is used as it is, and left open.
    """
    if address is None:
        yield map
        return
    ray = _import_ray()
    if ray.is_initialized():
        if address not in (LOCAL, "auto") and address != ray.get_runtime_context().gcs_address:
            raise InputError(
                f"this process is already connected to Ray, and not at {address!r}; pass "
                "ray='auto' to use that connection, or call ray.shutdown() first"
            )
        yield _map_on_ray
        return
    try:
        if address == LOCAL:
            start_local_ray()
        else:
            _connect(address)
        yield _map_on_ray
    finally:
        ray.shutdown()


def start_local_ray(num_cpus: int | None = None) -> None:
    """Start a private Ray cluster on this machine, and connect this process to it.

    The cluster listens only on the loopback address, and contacts no other. Calls with
    `ray="local"` then reuse it, where each would otherwise start and stop its own. Stop it with
    `ray.shutdown()`.

    Args:
        num_cpus: how many tasks may run at once. The default is the number of usable cores.

    Raises:
        InputError: if Ray is not installed, or this process is already connected to a cluster.
    """
    ray = _import_ray()
    if ray.is_initialized():
        raise InputError("this process is already connected to Ray; call ray.shutdown() first")
    with private_nodes() as options:
        ray.init(
            address=LOCAL,
            num_cpus=num_cpus or thread_count(),
            resources=options["resources"],
            include_dashboard=options["include_dashboard"],
            logging_level=logging.ERROR,
            _node_ip_address=options["node_ip_address"],
        )


@contextlib.contextmanager
def private_nodes() -> Iterator[dict[str, Any]]:
    """Yield the options for starting Ray nodes that use only the loopback address.

    By default, Ray binds to the machine's external address. Even with the dashboard and usage
    statistics off, it also starts a dashboard process that queries cloud providers' metadata
    addresses. No option stops that, so here that process is not started. The nodes inherit these
    settings, and this process gets its own back afterwards.
    """
    with (
        mock.patch.dict(
            os.environ, RAY_USAGE_STATS_ENABLED="0", RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER="0"
        ),
        _on_loopback(),
        mock.patch("ray._private.node.Node.start_api_server"),
    ):
        yield {
            "node_ip_address": "127.0.0.1",
            "include_dashboard": False,
            "resources": {"TPU": 0},  # Having found a TPU, Ray would ask the cloud about it.
        }


def _on_loopback() -> contextlib.AbstractContextManager[Any]:
    """Stop Ray from replacing 127.0.0.1 with the machine's outward address."""
    return mock.patch("ray._private.ray_constants.ENABLE_RAY_CLUSTER", False)


def _connect(address: str) -> None:
    ray = _import_ray()
    try:
        found = address
        if address == "auto":
            found = ray._private.services.get_ray_address_from_environment(address, None)
        head = urlsplit(found if "://" in found else f"//{found}")
        if address != "auto":  # Ray itself would retry a dead address for minutes.
            if head.port is None:
                raise ValueError("it has no port")
            socket.create_connection((head.hostname, head.port), timeout=10).close()
        is_loopback = head.hostname in ("127.0.0.1", "::1", "localhost")
        on_loopback = _on_loopback() if is_loopback else contextlib.nullcontext()
        with mock.patch.dict(os.environ), on_loopback:  # Ray sets variables of its own.
            ray.init(address=address, logging_level=logging.ERROR)
    except (OSError, ValueError, RuntimeError) as error:
        raise InputError(
            f"cannot reach Ray at {address!r} ({error}); give the head node's HOST:PORT, or 'local'"
        ) from None


def _import_ray() -> Any:
    try:
        import ray
    except ImportError:
        raise InputError('Ray is not installed; in a clone, run: pip install ".[ray]"') from None
    return ray


def _map_on_ray(work: Callable[[Item], Result], items: Iterable[Item]) -> Iterator[Result]:
    """Run `work` on each item in a Ray task, and yield the results in order.

    Ray reruns the task of a lost worker. Only a few tasks are submitted at a time, which limits
    memory. Values are sent as pickles, because Ray would make their arrays read-only. Each task
    unpickles `work` anew, so that it cannot see state left by another task.
    """
    ray, own_code = _import_ray(), OwnCode.find()
    shared = ray.put(own_code), ray.put(own_code.dumps(work, ray.cloudpickle))
    task = ray.remote(num_cpus=1, max_retries=_RETRIES)(_run_task)
    pending: collections.deque[Any] = collections.deque()

    def next_result() -> Any:
        try:
            return pickle.loads(ray.get(pending.popleft()))
        except ray.exceptions.RayTaskError as error:
            if isinstance(error.cause, InputError):
                raise error.cause from None
            raise

    for item in items:
        pending.append(task.remote(*shared, own_code.dumps(item, ray.cloudpickle)))
        while len(pending) > 2 * max(1, ray.cluster_resources().get("CPU", 1)):
            yield next_result()
    while pending:
        yield next_result()


def _run_task(own_code: OwnCode, work: bytes, item: bytes) -> bytes:
    use_one_thread()
    with own_code.importable():
        result = pickle.loads(work)(pickle.loads(item))
        return _import_ray().cloudpickle.dumps(result)
