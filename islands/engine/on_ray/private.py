"""Starting a Ray of our own, on loopback."""

import logging
import math
import os
import secrets
import tempfile
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import Any

import ray

from islands.basics.system.calls import DETACHED
from islands.basics.system.cpus import usable_cpus
from islands.engine.on_ray import internals
from islands.engine.on_ray.memory import OBJECT_STORE_BYTES, memory_variables
from islands.engine.on_ray.reaper import start_reaper

QUIET: dict[str, Any] = {"logging_level": logging.ERROR, "log_to_driver": False}
LONGEST_TEMPORARY = 32  # bytes. Ray adds some 70 for its sockets, whose paths may have 103
_ENVIRONMENT = {
    "RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER": "0",  # on Linux too, this binds every listener to loopback
    "SPT_NOENV": "1",  # Ray's process titles would overwrite the variable that a reaper looks for
    "RAY_USAGE_STATS_ENABLED": "0",
    # Ray would otherwise drop and restart idle workers, each time loading the problem again.
    "RAY_idle_worker_killing_time_threshold_ms": "600000",
}


@contextmanager
def private_ray(cpus: float = 0) -> Iterator[None]:
    """With at least so many CPUs. Its processes end with the thread that entered the block."""
    internals.require_tokens()
    with ExitStack() as stack:
        stack.enter_context(internals.quiet_driver())
        stack.enter_context(internals.on_loopback())
        settings = _ENVIRONMENT | short_temporary_folder() | memory_variables() | _token()
        stack.enter_context(_environment(settings))
        stack.enter_context(_guarded())
        # Ray's agents would outlive a killed driver by minutes.
        reaper, mark = start_reaper(**DETACHED)
        stack.enter_context(reaper)
        stack.callback(ray.shutdown)
        with (
            internals.without_api_server(),
            internals.without_log_monitor(),
            internals.detached(),
            _muted(),
            _environment(mark),
        ):
            cpus = max(math.ceil(cpus), usable_cpus())
            ray.init(
                "local",
                num_cpus=cpus,
                object_store_memory=OBJECT_STORE_BYTES,
                include_dashboard=False,
                **QUIET,
            )
        yield


@contextmanager
def _guarded() -> Iterator[None]:
    """The machine's other users can reach loopback, and not every Ray asks them for a token."""
    try:
        with _environment({"RAY_AUTH_MODE": os.environ.get("RAY_AUTH_MODE", "token")}):
            internals.read_settings_again()
            yield
    finally:
        internals.read_settings_again()


def short_temporary_folder() -> dict[str, str]:
    """The variable that sends Ray's own files elsewhere, if a scheduler's TMPDIR is too long."""
    usual = os.environ.get("RAY_TMPDIR") or os.environ.get("TMPDIR") or ""
    if len(os.fsencode(usual)) > LONGEST_TEMPORARY:
        for folder in "/tmp", "/var/tmp", "/dev/shm":
            if os.access(folder, os.W_OK):
                return {"RAY_TMPDIR": folder}
    return {}


def _token() -> dict[str, str]:
    """Ray keeps the token that guards it in the home folder, which may be read-only."""
    if {"RAY_AUTH_TOKEN", "RAY_AUTH_TOKEN_PATH"} & os.environ.keys():
        return {}
    with suppress(OSError, RuntimeError):
        (folder := Path.home() / ".ray").mkdir(exist_ok=True)
        if os.access(folder, os.W_OK) or (folder / "auth_token").exists():
            return {}
    return {"RAY_AUTH_TOKEN": secrets.token_hex(32)}


@contextmanager
def _muted() -> Iterator[None]:
    """Hold back what Ray's C++ writes to standard error, unless the block fails."""
    with tempfile.TemporaryFile() as held:
        standard_error = os.dup(2)
        os.dup2(held.fileno(), 2)
        try:
            yield
        except Exception as error:
            held.seek(0)
            error.add_note(held.read().decode(errors="replace"))
            raise
        finally:
            os.dup2(standard_error, 2)
            os.close(standard_error)


@contextmanager
def _environment(settings: Mapping[str, str]) -> Iterator[None]:
    """Set variables for the length of the block."""
    before = {name: os.environ.get(name) for name in settings}
    os.environ.update(settings)
    try:
        yield
    finally:
        for name, value in before.items():
            if value is None:
                os.environ.pop(name, None)
            else:
                os.environ[name] = value
