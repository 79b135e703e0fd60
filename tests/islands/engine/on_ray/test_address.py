"""What is refused before any Ray starts. Every address is one of this test's own, on loopback."""

import runpy
import socket
import sys
import threading

import pytest
from processes import Family, wait_until
from support import bowls

import islands
from islands.engine.on_ray import internals
from islands.engine.on_ray.address import is_same_head


def optimize(**options):
    return islands.optimize(bowls(3), 9, algorithms="nsga2", progress=False, **options)


@pytest.fixture
def port():
    """One that nothing else can take, and that refuses connections until it is told to listen."""
    with socket.socket() as held:
        held.bind(("127.0.0.1", 0))
        held.settimeout(120)
        yield held


def address_of(port):
    return "{}:{}".format(*port.getsockname())


def test_an_address_where_nothing_listens_is_an_error_within_the_time_limit(port):
    with pytest.raises(RuntimeError, match="no Ray cluster answers.*refused.*--address local"):
        optimize(address=address_of(port), time_limit=0.3)


def test_a_head_that_is_frozen_is_an_error(port):
    port.listen()
    with pytest.raises(RuntimeError, match="no Ray cluster answers.*timed out"):
        optimize(address=address_of(port), time_limit=0.3)


def test_the_dashboards_port_is_not_taken_for_the_heads(port):
    def answer():
        with port.accept()[0] as connection:
            connection.recv(99)
            connection.sendall(b"HTTP/1.0 400 Bad Request\r\n\r\n")

    port.listen()
    threading.Thread(target=answer, daemon=True).start()
    with pytest.raises(RuntimeError, match="something else listens"):
        optimize(address=address_of(port), time_limit=1e-9)


def test_a_signal_ends_the_wait_for_a_head(port, tmp_path):
    port.listen()
    command = [sys.executable, "-m", "islands", "run", "zdt1", f"--address={address_of(port)}"]
    with Family(command, tmp_path) as driver, port.accept()[0]:
        driver.process.terminate()
        wait_until(lambda: driver.process.poll() is not None)
        assert driver.finish(130).strip() == ""


@pytest.mark.parametrize("scheme", ["ray", "http"])
def test_ray_client_is_refused_with_the_way_that_works(port, scheme, monkeypatch):
    with pytest.raises(ValueError, match="the address .* `ray job submit"):
        optimize(address=f"{scheme}://{address_of(port)}")
    monkeypatch.setenv("RAY_ADDRESS", f"{scheme}://{address_of(port)}")
    for address in None, "auto":
        with pytest.raises(ValueError, match="RAY_ADDRESS .* `ray job submit"):
            optimize(address=address)


def test_a_head_is_known_by_any_of_its_names():
    assert is_same_head("localhost:6379", "127.0.0.1:6379")
    assert not is_same_head("127.0.0.1:6379", "127.0.0.1:6380")
    assert not is_same_head("127.0.0.1:6379", "127.0.0.2:6379")


@pytest.mark.parametrize("name", ["node.Node.start_api_server", "ray_constants.ENABLE_RAY_CLUSTER"])
def test_no_ray_is_started_without_a_guard_of_the_network(name, monkeypatch):
    monkeypatch.delattr(f"ray._private.{name}")
    monkeypatch.setattr("ray.init", lambda *arguments, **options: pytest.fail("it was started"))
    with pytest.raises(RuntimeError, match=f"has no {name}.*Install a Ray from"):
        optimize()


def test_a_ray_that_ignores_tokens_is_not_started(monkeypatch):
    monkeypatch.setattr("ray.init", lambda *arguments, **options: pytest.fail("it was started"))
    monkeypatch.setattr("ray.scripts.scripts.start", lambda *a, **k: pytest.fail("it was started"))
    monkeypatch.delattr("ray.exceptions.AuthenticationError")
    for start in optimize, lambda: runpy.run_module("ray_node"):
        with pytest.raises(RuntimeError, match="ignores the token"):
            start()


def test_a_name_that_only_gives_comfort_may_be_gone(monkeypatch):
    for name in "worker._worker_logs_enabled", "services.canonicalize_bootstrap_address":
        monkeypatch.delattr(f"ray._private.{name}")
    monkeypatch.delattr("ray._private.services.ConsolePopen")
    with internals.quiet_driver(), internals.detached():
        assert internals.head_of("127.0.0.1:6379") == "127.0.0.1:6379"
