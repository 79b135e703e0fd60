"""Drag of a PARSEC airfoil at two flight conditions, by XFOIL (Zapotecas 2013, Appendix B).

The one argument is the design as JSON. Only the standard library is used, so that it starts fast.

The thesis gives no settings for XFOIL. These are its default panelling, free transition with Ncrit
9, and at most 100 iterations. It prints CD to five decimals, so the objectives move in steps of
about 0.2%. The thesis measures hypervolume from the point (0.007610, 0.005236).
"""

import json
import math
import re
import subprocess
import sys

POINTS = 81  # on each surface
CONVERGED = 1e-4  # XFOIL's own bound on the residual
POWERS = [i - 0.5 for i in range(1, 7)]  # Eq. B.1, whose exponent is misprinted as (i - 1) / 2

# The objective, lift coefficient, Reynolds number, Mach number, and the power of the lift.
CONDITIONS = [("glide", 0.63, 2.04e6, 0.12, 1), ("sink", 1.05, 1.29e6, 0.08, 1.5)]

SCRIPT = """PLOP
G F

LOAD shape.dat
PANE
OPER
VISC {reynolds}
MACH {mach}
ITER 100
CL {lift}

QUIT
"""


def solve(rows):
    """Gauss-Jordan elimination of rows that end in their right-hand side."""
    for i in range(len(rows)):
        rows[i:] = sorted(rows[i:], key=lambda row: -abs(row[i]))
        pivot = [value / rows[i][i] for value in rows[i]]
        rows = [[a - row[i] * b for a, b in zip(row, pivot, strict=True)] for row in rows]
        rows[i] = pivot
    return [row[-1] for row in rows]


def coefficients(design, side):
    """Of one surface, "up" or "lo". The thesis does not print these conditions."""
    sign = 1 if side == "up" else -1
    x = design[f"X_{side}"]
    angle = math.radians(-design["alpha_te"] - sign * design["beta_te"] / 2)
    return solve(
        [
            [1, 0, 0, 0, 0, 0, sign * math.sqrt(2 * design[f"r_{side}"])],
            [x**p for p in POWERS] + [design[f"Z_{side}"]],
            [p * x ** (p - 1) for p in POWERS] + [0],
            [p * (p - 1) * x ** (p - 2) for p in POWERS] + [design[f"Zxx_{side}"]],
            [1] * 6 + [design["Z_te"] + sign * design["dZ_te"] / 2],
            POWERS + [math.tan(angle)],
        ]
    )


def outline(design):
    """Points from the trailing edge over the upper surface to the nose, and back below."""
    stations = [(1 - math.cos(math.pi * i / (POINTS - 1))) / 2 for i in range(POINTS)]
    for side, places in (("up", stations[::-1]), ("lo", stations[1:])):
        terms = list(zip(coefficients(design, side), POWERS, strict=True))
        for x in places:
            yield x, sum(a * x**p for a, p in terms)


def converged_drag(log):
    """The last drag coefficient in XFOIL's log, or None if it is not of a converged solution."""
    residuals, drags = re.findall(r"rms:\s*(\S+)", log), re.findall(r"\bCD =\s*(\S+)", log)
    # "Convergence failed" without VISCAL is about one step, and appears in good runs too.
    if not residuals or not drags or "VISCAL:  Convergence failed" in log:
        return None
    try:
        residual, drag = float(residuals[-1]), float(drags[-1])
    except ValueError:  # Fortran prints stars for a number that does not fit
        return None
    return drag if residual < CONVERGED and drag > 0 else None


def run_xfoil(name, lift, reynolds, mach):
    script = SCRIPT.format(lift=lift, reynolds=reynolds, mach=mach)
    # Without a display, Debian's XFOIL dies of SIGFPE after it has printed its solution. So each
    # condition gets a process of its own, and the exit status means nothing.
    # Its output must be a pipe: to a file it is buffered, and the solution is lost in the crash.
    try:
        log = subprocess.run(["xfoil"], input=script.encode(), capture_output=True).stdout
    except FileNotFoundError:
        sys.exit("xfoil is not installed. On Debian or Ubuntu: apt install xfoil")
    with open(f"{name}.log", "wb") as file:
        file.write(log)
    return log.decode(errors="replace")


def main():
    with open("shape.dat", "w") as file:
        file.write("PARSEC\n")
        file.writelines(f"{x:.8f} {z:.8f}\n" for x, z in outline(json.loads(sys.argv[1])))
    for name, lift, reynolds, mach, power in CONDITIONS:
        drag = converged_drag(run_xfoil(name, lift, reynolds, mach))
        if drag is None:
            sys.exit(f"XFOIL did not converge at CL = {lift}: see {name}.log")
        print(name, "=", drag / lift**power)


if __name__ == "__main__":
    main()
