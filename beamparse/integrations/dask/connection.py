"""Reaching a scheduler, and turning the ways in which a cluster fails into one message."""

import logging
import socket
import warnings
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from typing import Any
from urllib.parse import urlsplit

from beamparse.errors import BeamparseError, require

require("dask", "distributed")

import distributed  # noqa: E402

LOCAL = "local"

_CONNECTION_SECONDS = 5
_GREETING_SECONDS = 1.5
_MUST_MATCH = "python", "distributed"


@contextmanager
def client_of(address: str, workers: int | None) -> Iterator[Any]:
    """Connect to a cluster. A local one gets `workers` workers, or else one for each core."""
    with ExitStack() as stack:
        stack.enter_context(_quiet())
        target: Any = address
        if address == LOCAL:
            target = stack.enter_context(_local_cluster(workers))
        elif _is_web_server(address):
            cause = "this is a web server, such as Dask's dashboard; name the scheduler's own port"
            raise BeamparseError(f"{address}: {cause}")
        try:
            client = distributed.Client(target, timeout=_CONNECTION_SECONDS, set_as_default=False)
        except (OSError, ValueError) as error:
            raise BeamparseError(f"{address}: no Dask scheduler answers here ({error})") from error
        stack.callback(_close, client)
        with failures_reported(client):
            check_versions(client)
        yield client


def check_versions(client: Any) -> None:
    """Refuse another Dask or Python on the cluster, as they cannot read each other's tasks."""
    found = client.get_versions()
    places = {"the scheduler": found["scheduler"]}
    places |= {f"the worker {name}": each for name, each in found["workers"].items()}
    for place, theirs in places.items():
        for package in _MUST_MATCH:
            own, other = (str(it["packages"].get(package)) for it in (found["client"], theirs))
            if own.split(".")[:2] != other.split(".")[:2]:
                cause = f"{place} has {package} {other}, and this command {own}"
                raise BeamparseError(f"{cause}; install the same version on both")


@contextmanager
def failures_reported(client: Any) -> Iterator[None]:
    try:
        yield
    except (BeamparseError, BrokenPipeError):
        raise
    except Exception as error:  # Dask hands on whatever a worker or a connection has raised.
        advice = "run the same command again to go on"
        # The client talks only to the scheduler, and may not yet know that it has closed.
        is_cut_off = isinstance(error, distributed.comm.CommClosedError)
        if is_cut_off or client.status != "running" or client.scheduler is None:
            raise BeamparseError(
                f"the scheduler has gone away; once it is back, {advice}"
            ) from error
        # A worker that joined late may be the cause.
        with suppress(OSError, RuntimeError, AttributeError):
            check_versions(client)
        cause = f"{type(error).__name__}: {' '.join(str(error).split())[:300]}"
        raise BeamparseError(f"the cluster failed ({cause}); {advice}") from error


def _is_web_server(address: str) -> bool:
    """A scheduler greets first, and a web server waits to be asked. Dask would wait with it."""
    with suppress(OSError, ValueError):
        parts = urlsplit(address if "://" in address else f"tcp://{address}")
        if parts.scheme == "tcp" and parts.hostname and parts.port:
            with socket.create_connection((parts.hostname, parts.port), _GREETING_SECONDS) as probe:
                with suppress(TimeoutError):
                    return probe.recv(5) == b"HTTP/"
                probe.sendall(b"HEAD / HTTP/1.0\r\n\r\n")
                return probe.recv(5) == b"HTTP/"
    return address.startswith(("http://", "https://"))


def _local_cluster(workers: int | None) -> Any:
    return distributed.LocalCluster(
        n_workers=workers,
        threads_per_worker=1,
        host="127.0.0.1",
        dashboard_address=None,
        scheduler_kwargs={"dashboard_address": "127.0.0.1:0"},  # Else two would want one port.
        memory_limit=None,
        silence_logs=logging.CRITICAL,
    )


def _close(client: Any) -> None:
    with suppress(OSError, RuntimeError):
        client.close(timeout=_CONNECTION_SECONDS)


@contextmanager
def _quiet() -> Iterator[None]:
    """Hide Dask's own account of what our one message says, and its advice on large tasks."""
    logger = logging.getLogger("distributed")
    before = logger.level
    logger.setLevel(logging.CRITICAL)
    try:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", module="distributed")
            yield
    finally:
        logger.setLevel(before)
