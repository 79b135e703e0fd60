"""The manual's programs for tools that start processes of their own."""

from pathlib import Path

import pytest
from processes import Family

import islands

PAGE = Path(__file__).parents[3] / "docs/integrations.md"
# Tune would start a stock Ray, which does not keep to loopback.
ON_OUR_RAY = """
    import runpy
    from islands.engine.on_ray.private import private_ray

    with private_ray(2):
        results = runpy.run_path("tuning.py", run_name="__main__")["results"]
    print(len(results), results.num_errors, sorted(it.metrics["loss"] for it in results)[2])
"""

pytestmark = pytest.mark.slow


def example_with(word):
    (code,) = [part for part in PAGE.read_text().split("```")[1::2] if word in part]
    return code.removeprefix("python")


def test_libensemble_runs_the_generator_on_its_workers(tmp_path):
    with Family.of_script(tmp_path, example_with("libensemble")) as script:
        assert "[{'x': " in script.finish()
    result = islands.load(tmp_path / "ensemble-run")
    assert result.evaluations == 30 and result.X[0] == pytest.approx([2, -1], abs=0.2)


def test_ray_tune_runs_the_sampler(tmp_path):
    (tmp_path / "tuning.py").write_text(example_with("tune.Tuner"))
    with Family.of_script(tmp_path, ON_OUR_RAY, HOME=str(tmp_path)) as script:
        trials, errors, third_best = script.finish().split()[-3:]
    # By chance, three of 25 would come so near in one run of 7,000.
    assert (trials, errors) == ("25", "0") and float(third_best) < 0.125
