"""Six engineering problems whose physics is other people's code. No default was tuned on them.

They need `pip install CoolProp control py_wake pypower scikit-learn tmm`. Each is a function that
loads its library and returns a `Task`.
"""

import numpy as np
from peers import Task


def task_of(function, bounds, objectives, inequalities=0):
    lower, upper = np.array(bounds, float).T
    return Task(function, lower, upper, objectives, inequalities)


def heat_pump():
    """Two stages of propane with a flash tank: the power against the size of the exchangers."""
    import CoolProp

    fluid = CoolProp.AbstractState("HEOS", "Propane")
    source, water_in, water_out, duty = 280.0, 308.0, 328.0, 10.0  # K and kW

    def state(inputs, first, second):
        fluid.update(inputs, first, second)
        return fluid.p(), fluid.hmass(), fluid.T()

    def compressed(low, enthalpy, high):
        state(CoolProp.HmassP_INPUTS, enthalpy, low)
        _, ideal, _ = state(CoolProp.PSmass_INPUTS, high, fluid.smass())
        return enthalpy + (ideal - enthalpy) / (0.85 - 0.03 * high / low)

    def function(x):
        evaporating, condensing, middle, superheat, subcooling = x
        low, _, _ = state(CoolProp.QT_INPUTS, 1, evaporating)
        high, _, _ = state(CoolProp.QT_INPUTS, 0, condensing)
        between = low * (high / low) ** middle
        _, sucked, _ = state(CoolProp.PT_INPUTS, low, evaporating + superheat)
        _, condensed, _ = state(CoolProp.PT_INPUTS, high, condensing - subcooling)
        liquid, vapour = (state(CoolProp.PQ_INPUTS, between, quality)[1] for quality in (0, 1))
        flashed = max((condensed - liquid) / (vapour - liquid), 0)
        mixed = (1 - flashed) * compressed(low, sucked, between) + flashed * vapour
        discharged = compressed(between, mixed, high)
        taken = (1 - flashed) * (sucked - min(liquid, condensed)) / (discharged - condensed) * duty
        ends = np.array([condensing - water_out, condensing - subcooling - water_in])
        size = taken / max(source - evaporating - superheat / 2, 0.1) + duty / ends.clip(0.1).mean()
        hottest = state(CoolProp.HmassP_INPUTS, discharged, high)[2]
        approach = source - evaporating - superheat
        return duty - taken, size, hottest - 355, 2 - ends[1], 1 - approach

    return task_of(function, [(255, 278), (329, 350), (0.2, 0.8), (1, 15), (0.5, 30)], 2, 3)


def controller():
    """A filtered PID and a notch for a resonant drive: tracking, effort and robustness."""
    import control

    plant = control.tf([25], np.polymul([1, 0.4, 25], [0.05, 1.05, 1]))
    frequencies = np.geomspace(0.01, 300, 400)
    response = plant(1j * frequencies)

    def function(x):
        gain, integral, derivative, lag, notch, depth, width = 10**x
        top = np.polymul([derivative, gain, integral], [1, 2 * depth * width * notch, notch**2])
        bottom = np.polymul([lag, 1, 0], [1, 2 * width * notch, notch**2])
        law = control.tf(top, bottom)
        slowest = control.feedback(plant * law).poles().real.max()
        action = law(1j * frequencies)
        sensitivity = 1 / (1 + response * action)
        error = np.sqrt(np.trapezoid(np.abs(sensitivity / frequencies) ** 2, frequencies))
        effort = np.log10(np.abs(action * sensitivity).max())
        return error, effort, slowest + 0.05, np.abs(sensitivity).max() - 2

    powers_of_ten = [(-1, 1.5), (-1, 1.5), (-2, 0.5), (-2.5, 0), (0, 1.5), (-2, 0), (-1, 0.5)]
    return task_of(function, powers_of_ten, 2, 2)


def wind_farm():
    """Eight turbines in the wind of Horns Rev: the yield against the length of cable."""
    from py_wake import NOJ
    from py_wake.examples.data.hornsrev1 import V80, Hornsrev1Site
    from scipy.sparse.csgraph import minimum_spanning_tree
    from scipy.spatial.distance import pdist, squareform

    farm = NOJ(Hornsrev1Site(), V80())

    def function(x):
        distances = pdist(x.reshape(2, -1).T)
        energy = farm.aep(*x.reshape(2, -1), wd=np.arange(0, 360, 10), ws=[6, 9, 12])
        return -energy, minimum_spanning_tree(squareform(distances)).sum(), 160 - distances.min()

    return task_of(function, [(0, 1500)] * 16, 2, 1)


def power_grid():
    """The set points of six generators in the 30-bus network: the cost against the losses."""
    from pypower.api import case30, ppoption, runpf, totcost
    from pypower.idx_bus import PD, VM, VMAX, VMIN
    from pypower.idx_gen import PG, PMAX, QG, QMAX, QMIN, VG

    quietly = ppoption(VERBOSE=0, OUT_ALL=0)

    def function(x):
        case = case30()
        case["gen"][1:, PG], case["gen"][:, VG] = x[:5], x[5:]
        solved, has_converged = runpf(case, quietly)
        assert has_converged
        bus, gen = solved["bus"], solved["gen"]
        voltage = np.maximum(bus[:, VM] - bus[:, VMAX], bus[:, VMIN] - bus[:, VM]).max()
        reactive = np.maximum(gen[:, QG] - gen[:, QMAX], gen[:, QMIN] - gen[:, QG]).max()
        slack = max(gen[0, PG] - gen[0, PMAX], -gen[0, PG])
        losses = gen[:, PG].sum() - bus[:, PD].sum()
        return totcost(case["gencost"], gen[:, PG]).sum(), losses, voltage, reactive, slack

    powers = [(0, most) for most in case30()["gen"][1:, PMAX]]
    return task_of(function, powers + [(0.95, 1.1)] * 6, 2, 3)


def heat_mirror():
    """Ten layers on glass that should pass light and reflect the near infrared."""
    import tmm

    indices = [1, *[1.45, 2.35] * 5, 1.52]

    def function(thicknesses):
        stack = [np.inf, *thicknesses, np.inf]

        def reflected(wavelengths):
            return np.mean([tmm.coh_tmm("s", indices, stack, 0, nm)["R"] for nm in wavelengths])

        return reflected(np.linspace(430, 670, 7)), 1 - reflected(np.linspace(780, 1200, 7))

    return task_of(function, [(5, 250)] * 10, 2)


def regression():
    """A support-vector model of the diabetes data, with a scale for each input: error and size."""
    from sklearn.datasets import load_diabetes
    from sklearn.svm import SVR

    inputs, outcomes = (
        (part - part.mean(0)) / part.std(0) for part in load_diabetes(return_X_y=True)
    )
    known, held_out = slice(0, 200), slice(200, None)

    def function(x):
        scaled = inputs * 10 ** x[2:]
        model = SVR(C=10 ** x[0], epsilon=x[1], gamma=1).fit(scaled[known], outcomes[known])
        error = np.mean((model.predict(scaled[held_out]) - outcomes[held_out]) ** 2)
        return error, len(model.support_)

    return task_of(function, [(-2, 1.5), (0.01, 1.5)] + [(-2.5, 0)] * 10, 2)


REAL = {
    "heat pump": heat_pump,
    "controller": controller,
    "wind farm": wind_farm,
    "power grid": power_grid,
    "heat mirror": heat_mirror,
    "regression": regression,
}
