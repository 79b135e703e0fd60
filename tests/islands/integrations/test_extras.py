import importlib
import sys

import pytest


@pytest.mark.parametrize(
    ("module", "library"), [("optuna", "optuna"), ("gest", "gest-api"), ("openmdao", "openmdao")]
)
def test_without_its_library_an_integration_says_what_to_install(module, library, monkeypatch):
    package, ours = library.replace("-", "_"), f"islands.integrations.{module}"
    for name in {package, *(it for it in sys.modules if it.startswith(f"{package}."))}:
        monkeypatch.setitem(sys.modules, name, None)
    monkeypatch.delitem(sys.modules, ours, raising=False)
    with pytest.raises(ImportError, match=f'pip install "{library}>='):
        importlib.import_module(ours)
