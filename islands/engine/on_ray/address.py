"""Which cluster an address means, and whether its head is there, which Ray is slow to say."""

import os
import socket
import time
from contextlib import suppress

from islands.engine.interrupts import Interrupts
from islands.engine.options import CLUSTER_VARIABLE

LOCAL = "local"
WAIT_SECONDS = 15.0  # for a head that is just starting
# How every gRPC client opens: HTTP/2's preface, and an empty frame of settings (RFC 9113).
_GREETING = b"PRI * HTTP/2.0\r\n\r\nSM\r\n\r\n" + bytes([0, 0, 0, 4, 0, 0, 0, 0, 0])
NO_CLIENT = (
    "a run's driver must be on one of the cluster's nodes, which Ray Client (ray://) does not "
    "give. Start it there, for example with `ray job submit --working-dir . -- islands run "
    'study.toml --run-dir /a/lasting/folder`, or use the address "local" for this machine alone'
)


def chosen_address(given: str | None, has_ray: bool) -> str | None:
    """Whoever has initialised Ray has already chosen, whatever the environment says."""
    inherited = None if has_ray else os.environ.get(CLUSTER_VARIABLE)
    address = given or inherited or None
    named = inherited if address == "auto" else address
    if named and "://" in named:
        source = "the address" if named == given else CLUSTER_VARIABLE
        raise ValueError(f"{source} {named} is not a head's host:port, and {NO_CLIENT}")
    return address


def await_head(address: str, seconds: float | None, interrupts: Interrupts) -> None:
    """Return once a head answers there.

    Raises:
        RuntimeError: None did within `seconds`, or PATIENCE_SECONDS if that is less.
    """
    place = _host_and_port(address)
    deadline = time.monotonic() + min(seconds or WAIT_SECONDS, WAIT_SECONDS)
    while fault := _fault(place):
        if interrupts.reason:
            raise KeyboardInterrupt
        if time.monotonic() > deadline:
            raise RuntimeError(
                f"no Ray cluster answers at {address}: {fault}. Give the address of one that is "
                'running, or "local" for this machine (on the command line, --address local)'
            )
        time.sleep(0.25)


def _fault(place: tuple[str, int]) -> str | None:
    try:
        with socket.create_connection(place, timeout=3) as connection:
            if os.environ.get("RAY_USE_TLS", "0").lower() in ("1", "true"):
                return None
            connection.sendall(_GREETING)
            answer = connection.recv(9)
    except OSError as error:
        return (error.strerror or str(error)).lower()
    return None if answer[3:4] == b"\4" else "something else listens on that port"


def is_same_head(first: str, second: str) -> bool:
    (host, port), (other_host, other_port) = _host_and_port(first), _host_and_port(second)
    return port == other_port and (
        host == other_host or bool(_numbers(host) & _numbers(other_host))
    )


def _numbers(host: str) -> set[object]:
    with suppress(OSError):
        return {found[4][0] for found in socket.getaddrinfo(host, None)}
    return set()


def _host_and_port(address: str) -> tuple[str, int]:
    host, _, port = address.rpartition(":")
    if not host or not port.isdecimal() or int(port) > 65535:
        raise ValueError(f'an address is "auto", "local" or a head\'s host:port, not {address!r}')
    return host.strip("[]"), int(port)
