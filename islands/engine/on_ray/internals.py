"""The only code that reaches into Ray's private names, which any release may move.

What guards the network must be there, or no Ray is started. The rest is done where it can be.
"""

import importlib
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext
from typing import Any
from unittest.mock import MagicMock, patch

import ray

from islands.basics.system.calls import DETACHED

TESTED = "2.52 to 2.61"
_MISSING = object()


def _find(path: str) -> Any:
    module, *names = path.split(".")
    try:
        found: Any = importlib.import_module(f"ray._private.{module}")
    except ImportError:
        return _MISSING
    for name in names:
        found = getattr(found, name, _MISSING)
    return found


def _replaced(path: str, value: Any, guards: str | None = None) -> Any:
    owner, _, name = path.rpartition(".")
    if _find(path) is not _MISSING:
        return patch.object(_find(owner), name, value)
    if guards:
        raise RuntimeError(
            f"Ray {ray.__version__} has no {path}, without which it could not be kept from "
            f'{guards}. Install a Ray from {TESTED}, join a cluster, or use backend="inline"'
        )
    return nullcontext()


@contextmanager
def quiet_driver() -> Iterator[None]:
    with (
        # Under `uv run`, Ray would upload the working directory and build its environment again.
        _replaced("ray_constants.RAY_ENABLE_UV_RUN_RUNTIME_ENV", False),
        # A worker's death is in the history; Ray's account of it would flood the terminal.
        _replaced("worker._worker_logs_enabled", False),
    ):
        yield


def require_tokens() -> None:
    """An older Ray would start without a word, and let in anyone who reaches its ports."""
    if not hasattr(ray.exceptions, "AuthenticationError"):
        raise RuntimeError(
            f"Ray {ray.__version__} ignores the token that guards it: install a Ray from {TESTED}"
        )


def read_settings_again() -> None:
    """Ray reads its variables when it is imported, and would miss those that were set since."""
    importlib.import_module("ray._raylet").Config.initialize("")


def on_loopback() -> Any:
    return _replaced("ray_constants.ENABLE_RAY_CLUSTER", False, "listening on the network")


@contextmanager
def without_api_server() -> Iterator[None]:
    """Start a head node without the process that asks cloud-metadata addresses where it runs.

    It does so even with usage statistics and the dashboard off. The autoscaler's monitor goes
    too, as it has nothing to scale and only slows the start.
    """
    with (
        _replaced("node.Node.start_api_server", MagicMock(), "asking cloud-metadata addresses"),
        _replaced("node.Node.start_monitor", MagicMock()),
    ):
        yield


def without_log_monitor() -> Any:
    """It would only pass workers' output on to a driver that does not listen."""
    return _replaced("node.Node.start_log_monitor", MagicMock())


def detached() -> Any:
    """Start Ray's processes out of reach of a signal to the driver's process group: when its
    raylet dies first, Ray ends the driver on the spot, before it can stop cleanly."""
    usual = _find("services.ConsolePopen")
    if usual is _MISSING:
        return nullcontext()

    class Detached(usual):  # type: ignore[misc,valid-type]
        def __init__(self, *arguments: Any, **options: Any) -> None:
            super().__init__(*arguments, **(DETACHED | options))

    return _replaced("services.ConsolePopen", Detached)


def head_of(address: str) -> str:
    """The host and port that Ray will connect to, which for "auto" it looks up."""
    canonical = _find("services.canonicalize_bootstrap_address")
    return address if canonical is _MISSING else canonical(address) or address
