"""Where a run is stored when a scheduler's job starts it."""

import warnings

import pytest
from support import bowls, run_inline

import islands
from islands.cli import main

RUN = ["run", "zdt1", "--budget=5", "--backend=inline", "--algorithms=nsga2"]


def test_a_jobs_own_folder_is_used_unless_the_user_names_one(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("ISLANDS_RUN_DIR", "job")
    assert main([*RUN, "--run-dir=mine"]) == 0 and not (tmp_path / "job").exists()
    assert main(RUN) == 0 and main([*RUN, "--resume", "--budget=8"]) == 0
    assert islands.load("job").evaluations == 8 and not (tmp_path / "islands-runs").exists()


def test_a_run_inside_rays_copy_of_a_jobs_folder_says_where_it_is(tmp_path, monkeypatch):
    copy = tmp_path / "session_1/runtime_resources/working_dir_files/_ray_pkg_0"
    copy.mkdir(parents=True)
    monkeypatch.chdir(copy)
    with pytest.warns(UserWarning, match="Ray may delete") as caught:
        run_inline(bowls(3), 5, "nsga2", run_dir="run")
    assert str(copy / "run") in str(caught[0].message)
    with warnings.catch_warnings(record=True) as caught:
        run_inline(bowls(3), 5, "nsga2", run_dir=tmp_path / "run")
    assert not caught
