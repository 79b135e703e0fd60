"""Gives each test the same signal handlers, and marks what the quick subset leaves out: real Ray,
browsers, simulators and long sweeps."""

import gc
import signal

import pytest

SLOW = {
    "on_ray",
    "examples",
    "test_contract",
    "test_docs",
    "test_fault_simulation",
    "test_page",
    "scripts",
    "test_notebook",
    "test_machines",
}


@pytest.fixture(autouse=True)
def usual_signal_handlers():
    """Ray leaves a handler in the process that started it, where other tests may follow."""
    signal.signal(signal.SIGTERM, signal.SIG_DFL)
    signal.signal(signal.SIGINT, signal.default_int_handler)


def pytest_collection_modifyitems(config, items):
    for item in items:
        if SLOW.intersection(item.path.relative_to(config.rootpath).with_suffix("").parts):
            item.add_marker(pytest.mark.slow)
    # The collector would otherwise keep going through all that the test files have imported.
    gc.freeze()
    gc.set_threshold(20_000)
    # Long files first, so that short ones are left to even out the processes' work.
    long = {item.path for item in items if item.get_closest_marker("slow")}
    items.sort(key=lambda item: item.path not in long)
