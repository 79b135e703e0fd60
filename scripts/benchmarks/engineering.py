"""Ten small design problems from the literature.

All but the pressure vessel are in the collection of Tanabe and Ishibuchi (2020). Each function
returns its objectives, and then inequalities that are met at or below 0.
"""

import mixed
import numpy as np
from peers import Task

ROOT_2 = np.sqrt(2)


def four_bar_truss(x):
    """Volume against the displacement of a joint."""
    a, b, c, d = x
    volume = 200 * (2 * a + ROOT_2 * b + np.sqrt(c) + d)
    return volume, 0.02 * (1 / a + ROOT_2 / b - ROOT_2 / c + 1 / d)


def two_bar_truss(x):
    """Volume against the larger stress, in Deb's form."""
    first_area, second_area, height = x
    first, second = np.hypot(4, height), np.hypot(1, height)
    stress = max(20 * first / first_area, 80 * second / second_area) / height
    return first_area * first + second_area * second, stress, stress - 1e5


def disc_brake(x):
    """Mass against stopping time."""
    inner, outer, force, faces = x
    squares, cubes = outer**2 - inner**2, outer**3 - inner**3
    return (
        4.9e-5 * squares * (faces - 1),
        9.82e6 * squares / (force * faces * cubes),
        20 - (outer - inner),
        force / (3.14 * squares) - 0.4,
        2.22e-3 * force * cubes / squares**2 - 1,
        900 - 0.0266 * force * faces * cubes / squares,
    )


def hatch_cover(x):
    """Weight against the summed excess of four loads over their limits."""
    flange, height = x
    bending, deflection = 4500 / (flange * height), 562 / (700 * flange * height**2)
    loads = bending / 700, 4 / height, deflection / 1.5, bending / (7000 * flange**2)
    return flange + 120 * height, sum(max(load - 1, 0) for load in loads)


def pressure_vessel(x):
    """Cost against capacity, after Deb and Srinivasan."""
    shell, head, radius, length = x
    cost = 0.6224 * shell * radius * length + 1.7781 * head * radius**2
    cost += shell**2 * (3.1661 * length + 19.84 * radius)
    capacity = np.pi * radius**2 * (length + 4 * radius / 3)
    return cost, -capacity, 0.0193 * radius - shell, 0.00954 * radius - head


def speed_reducer(x):
    """With the count of teeth rounded inside the function."""
    return mixed.speed_reducer(dict(enumerate([*x[:2], round(x[2]), *x[3:]])))


def frontal_crash(x):
    """A car's mass, its deceleration and the intrusion of its toe board."""
    a, b, c, d, e = x
    mass = 1640.2823 + np.dot([2.3573285, 2.3220035, 4.5688768, 7.7213633, 4.4559504], x)
    deceleration = 6.5856 + a * (1.15 - 0.1106 * a - 0.3695 * d + 0.0861 * e)
    deceleration += b * (0.3628 * d - 1.0427) + c * (0.9738 - 0.3437 * c)
    deceleration += d * (0.8364 + 0.1764 * d)
    intrusion = -0.0551 + 0.0181 * a + 0.0109 * d**2 + c * (0.0421 - 0.0204 * d - 0.008 * e)
    intrusion += b * (0.1024 - 0.0073 * a - 0.0241 * b + 0.024 * c - 0.0118 * d)
    return mass, deceleration, intrusion


def rocket_injector(x):
    """The temperature of the face, the length of combustion and the temperature of the tip."""
    a, h, o, t = x
    terms = [1, a, h, o, t, a * a, h * a, h * h, o * a, o * h, o * o, t * a, t * h, t * o, t * t]
    face = "692 477 -687 -80 -65 -167 -12.9 79.6 -63.4 -25.7 87.7 -52.1 1.56 1.98 18.4"
    length = "153 -322 396 424 22.6 175 18.5 -70.1 -251 179 15 13.4 29.6 75.2 19.2"
    tip = "370 -205 30.7 108 1019 -135 14.1 99.8 208 -30.1 -226 353 0 -49.7 -423"
    values = np.array([row.split() for row in (face, length, tip)], float) @ terms
    values[2] += a * a * (202 * h - 281 * o) - h * h * (342 * a + 245 * o) - 184 * t * t * a
    values[2] += 281 * o * h * (o - a)
    return values / 1000


def bulk_carrier(x):
    """The cost of a tonne carried, the ship's own weight, and its cargo in a year."""
    length, beam, depth, draft, knots, block = x
    displacement = 1.025 * length * beam * draft * block
    froude = 0.5144 * knots / np.sqrt(9.8065 * length)
    admiralty = np.polyval([4977.06, -8105.61, 4456.51], block)
    admiralty += froude * np.polyval([-10847.2, 12817, -6960.32], block)
    power = displacement ** (2 / 3) * knots**3 / admiralty
    steel = 0.034 * length**1.7 * beam**0.7 * depth**0.4 * block**0.5
    outfit = length**0.8 * beam**0.6 * depth**0.3 * block**0.1
    light = steel + outfit + 0.17 * power**0.9
    deadweight = displacement - light

    # The collection multiplies by the speed here, and its fronts depend on that.
    sea_days, daily_fuel = 5000 / 24 * knots, 0.00456 * power + 0.2
    cargo = deadweight - daily_fuel * (sea_days + 5) - 2 * np.sqrt(deadweight)
    trips = 350 / (sea_days + cargo / 4000 + 1)
    capital = 0.26 * (2000 * steel**0.85 + 3500 * outfit + 2400 * power**0.8)
    voyage = 105 * daily_fuel * sea_days + 6.3 * deadweight**0.8
    yearly = capital + 40_000 * deadweight**0.3 + voyage * trips
    metacentre = 0.53 * draft + (0.085 * block - 0.002) * beam**2 / (draft * block)
    return (
        *(yearly / (cargo * trips), light, -cargo * trips),
        *(6 - length / beam, length / depth - 15, length / draft - 19),
        *(draft - 0.45 * deadweight**0.31, draft - 0.7 * depth - 0.7),
        *(deadweight - 50_000, 3000 - deadweight, froude - 0.32),
        0.07 * beam - (metacentre - 1 - 0.52 * depth),
    )


def gear_train(x):
    """The error of the ratio against the largest wheel, with the teeth rounded in the function."""
    teeth = np.round(x)
    error = abs(6.931 - teeth[2] * teeth[3] / (teeth[0] * teeth[1]))
    return error, teeth.max(), error / 6.931 - 0.5


def _task(function, objectives, bounds):
    lower, upper = np.array(bounds, float).T
    inequalities = len(function((lower + upper) / 2)) - objectives
    return Task(function, lower, upper, objectives, inequalities)


SHIP = [(150, 274.32), (20, 32.31), (13, 25), (10, 11.71), (14, 18), (0.63, 0.75)]
GEARBOX = [(2.6, 3.6), (0.7, 0.8), (17, 28), (7.3, 8.3), (7.3, 8.3), (2.9, 3.9), (5, 5.5)]
TASKS = {
    "four-bar truss": _task(four_bar_truss, 2, [(1, 3), (ROOT_2, 3), (ROOT_2, 3), (1, 3)]),
    "two-bar truss": _task(two_bar_truss, 2, [(1e-5, 0.01), (1e-5, 0.01), (1, 3)]),
    "disc brake": _task(disc_brake, 2, [(55, 80), (75, 110), (1000, 3000), (11, 20)]),
    "hatch cover": _task(hatch_cover, 2, [(0.5, 4), (0.5, 50)]),
    "pressure vessel": _task(pressure_vessel, 2, [(0.0625, 5)] * 2 + [(10, 200), (10, 240)]),
    "speed reducer": _task(speed_reducer, 2, GEARBOX),
    "gear train": _task(gear_train, 2, [(12, 60)] * 4),
    "frontal crash": _task(frontal_crash, 3, [(1, 3)] * 5),
    "rocket injector": _task(rocket_injector, 3, [(0, 1)] * 4),
    "bulk carrier": _task(bulk_carrier, 3, SHIP),
}
