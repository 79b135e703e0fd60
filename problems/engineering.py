"""Design problems from engineering."""

from typing import Any

import numpy as np

from localsearch.parts.points import Array

from .registry import fixed

LOAD, OVERHANG = 6000, 14  # pounds, inches
YOUNG, RIGIDITY = 30e6, 12e6  # psi
MOST_SHEAR, MOST_BENDING = 13_600, 30_000  # psi
BEAM_SIZES = {
    "weld_size": (0.125, 5),
    "weld_length": (0.1, 10),
    "bar_height": (0.1, 10),
    "bar_width": (0.125, 5),
}


def _beam(h: Array, length: Array, t: Array, b: Array, throat: float) -> tuple[Array, ...]:
    """Cost, deflection, shear and bending stress of a t by b bar on welds of size h."""
    arm = np.sqrt(length**2 + (h + t) ** 2) / 2
    inertia = 2 * throat * h * length * (length**2 / 12 + (h + t) ** 2 / 4)
    direct = LOAD / (np.sqrt(2) * h * length)
    torsion = LOAD * (OVERHANG + length / 2) * arm / inertia
    return (
        1.10471 * h**2 * length + 0.04811 * t * b * (OVERHANG + length),
        4 * LOAD * OVERHANG**3 / (YOUNG * t**3 * b),
        np.sqrt(direct**2 + direct * torsion * length / arm + torsion**2),
        6 * LOAD * OVERHANG / (b * t**2),
    )


# Programs and stored runs know the variables of "welded-beam" as x1 to x4, so it keeps those.
@fixed(
    "welded-cantilever",
    "The welded beam, with names and units",
    BEAM_SIZES,
    ["cost", "deflection"],
    inequalities=["shear", "bending", "weld", "buckling"],
    units={"cost": "$", "deflection": "in"} | dict.fromkeys(BEAM_SIZES, "in"),
)
@fixed(
    "welded-beam",
    "Cost against deflection of a welded cantilever",
    list(BEAM_SIZES.values()),
    ["cost", "deflection"],
    inequalities=["shear", "bending", "weld", "buckling"],
)
def _welded_beam(h: Array, length: Array, t: Array, b: Array) -> Any:
    """Deb's form, with each constraint relative to its limit."""
    cost, deflection, shear, bending = _beam(h, length, t, b, np.sqrt(0.5))
    buckling = 64746.022 * (1 - 0.0282346 * t) * t * b**3
    stresses = shear / MOST_SHEAR - 1, bending / MOST_BENDING - 1
    return cost, deflection, *stresses, (h - b) / 4.875, 1 - buckling / LOAD


@fixed(
    "welded-beam-santana",
    "The welded beam in a smaller box, with unscaled constraints",
    [(0.125, 2), (0.1, 10), (0.1, 10), (0.125, 2)],
    ["cost", "deflection"],
    inequalities=["shear", "bending", "weld", "buckling"],
)
def _welded_beam_santana(h: Array, length: Array, t: Array, b: Array) -> Any:
    """Santana 2008, Table A.3. Its lower bounds of 0 divide by zero, so these are Deb's."""
    cost, deflection, shear, bending = _beam(h, length, t, b, 0.707)
    flexural, torsional = YOUNG * t * b**3 / 12, RIGIDITY * t * b**3 / 3
    relief = 1 - t / (2 * OVERHANG) * np.sqrt(flexural / torsional)
    buckling = 4.013 * np.sqrt(flexural * torsional) / OVERHANG**2 * relief
    return cost, deflection, shear - MOST_SHEAR, bending - MOST_BENDING, h - b, LOAD - buckling


@fixed(
    "car-side-impact",
    "A car's weight against its safety in a side impact",
    [(0.5, 1.5), (0.45, 1.35), (0.5, 1.5), (0.5, 1.5), (0.875, 2.625), (0.4, 1.2), (0.4, 1.2)],
    ["weight", "force", "velocity"],
    inequalities=10,
)
def _car_side_impact(a: Array, b: Array, c: Array, d: Array, e: Array, f: Array, g: Array) -> Any:
    """After Jain and Deb 2014, in pymoo's form: seven panel thicknesses, two fixed materials."""
    p, q = 0.345, 0.192
    weight = 1.98 + 4.9 * a + 6.67 * b + 6.98 * c + 4.01 * d + 1.78 * e + 1e-5 * f + 2.73 * g
    abdomen = 1.16 - 0.3717 * b * d - 0.0092928 * c
    chest = (
        0.261 - a * (0.0159 * b + 0.188 * p) - 0.019 * b * g + 0.0144 * c * e + 0.08045 * q * f,
        0.214
        + e * (0.00817 - 0.00364 * f)
        - a * (0.131 * p + 0.0704 * q)
        + b * (0.03099 * f - 0.018 * (g + b))
        + c * (0.0208 * p + 0.121 * q),
        0.74 + b * (0.227 * b - 0.61) - 0.031296 * c - 0.166 * q * g,
    )
    ribs = (
        28.98 + 3.818 * c - 4.2 * a * b + 6.63 * q * f - 7.77 * p * g,
        33.86 + 2.95 * c - 5.057 * a * b + p * (22 * q - 11 * b - 9.98 * g),
        46.36 - 9.9 * b - 12.9 * p * a,
    )
    force = 4.72 - 0.5 * d - 0.19 * b * c
    pillar = 10.58 - b * (0.674 * a + 1.95 * p)
    door = 16.45 - 0.489 * c * g - 0.843 * e * f
    responses = np.column_stack([abdomen, *chest, *ribs, force, pillar, door])
    allowed = [1, 0.32, 0.32, 0.32, 32, 32, 32, 4, 9.9, 15.7]
    return weight, force, (pillar + door) / 2, responses / allowed - 1
