"""Keeps tests from affecting each other, and marks what the quick subset leaves out: real Ray,
browsers, simulators and long sweeps."""

import gc
import signal
import sys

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


@pytest.fixture(autouse=True)
def forgetting_users_files(tmp_path_factory, monkeypatch):
    """Several tests load a `model.py` of their own."""
    monkeypatch.setattr(sys, "path", list(sys.path))
    before, temporary = set(sys.modules), str(tmp_path_factory.getbasetemp())
    yield
    for name in sys.modules.keys() - before:
        if str(getattr(sys.modules[name], "__dict__", {}).get("__file__")).startswith(temporary):
            del sys.modules[name]


@pytest.fixture
def quick_survey(monkeypatch):
    """Where rules are not the subject, the allowed designs need not be spread well."""
    monkeypatch.setattr("islands.search.survey.SHRINKINGS", 1)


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
