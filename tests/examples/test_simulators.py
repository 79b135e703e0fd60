"""The examples that need no Python, with the real solvers, against closed forms."""

import os
import shutil
import sys
from pathlib import Path

import numpy as np
import pytest
from processes import Family

import islands

EXAMPLES = Path(__file__).parents[2] / "examples"
# The designs on which each solver lies furthest from its closed form. A run meets them seldom.
QUICKEST_FILTERS = "R1,R2,C1,C2\n500,500,6.8,2.2\n500,500,10,2.2\n500,500,2.2,1\n"
LARGEST_STEP = "metal,width,root,tip\nsteel,60,160,20\n"


def table_of(example, solver, folder, first_designs, *flags):
    if not shutil.which(solver):
        (pytest.fail if "CI" in os.environ else pytest.skip)(f"there is no {solver} on PATH")
    (folder / "first.csv").write_text(first_designs)
    command = [sys.executable, "-m", "islands", "run", EXAMPLES / example / "study.toml"]
    with Family([*command, *flags, "--run-dir=run", "--initial=first.csv"], folder) as run:
        run.finish()
    result = islands.load(folder / "run")
    assert len(result) and not result.failures
    return result.to_pandas(history=True)


def test_ngspice_gives_the_response_of_a_second_order_filter(tmp_path):
    it = table_of(
        "filter", "ngspice", tmp_path, QUICKEST_FILTERS, "--budget=40", "--backend=inline"
    )
    s = 2j * np.pi * 1e4
    denominator = (
        1 + s * 1e-9 * it.C2 * (it.R1 + it.R2) + s**2 * 1e-18 * it.R1 * it.R2 * it.C1 * it.C2
    )
    assert it.rejection.tolist() == pytest.approx(
        (20 * np.log10(abs(denominator))).tolist(), abs=0.01
    )
    damping = (it.R1 + it.R2) / 2 * np.sqrt(it.C2 / (it.R1 * it.R2 * it.C1))
    rings = (damping < 0.9) & it.feasible
    overshoot = 100 * np.exp(-np.pi * damping[rings] / np.sqrt(1 - damping[rings] ** 2))
    assert it.overshoot[rings].tolist() == pytest.approx(overshoot.tolist(), abs=0.3, rel=0.02)
    assert rings.any() and (it.C1 >= it.C2).all()


def test_calculix_gives_the_mass_and_sag_of_beam_theory(tmp_path):
    it = table_of("cantilever", "ccx", tmp_path, LARGEST_STEP, "--budget=12", "-a", "eda+model")
    density, modulus = np.where(it.metal == "steel", [[7.85e-6], [210e3]], [[2.7e-6], [70e3]])
    assert it.mass.tolist() == pytest.approx(
        (density * it.width * 500 * (it.root + it.tip)).tolist(), rel=1e-5
    )
    sag = 4 * 2000 * 500**3 / (modulus * it.width) * (7 / it.root**3 + 1 / it.tip**3)
    is_fine = it.elements == 100
    assert it.sag[is_fine].tolist() == pytest.approx(sag[is_fine].tolist(), rel=0.05)
    assert (it.sag / sag)[~is_fine].between(0.7, 1).all() and 3 < is_fine.sum() < len(it) / 2
