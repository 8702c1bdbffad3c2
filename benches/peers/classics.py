"""Solve the classic problems of tests/models/classics with FATROP and IPOPT, through CasADi.

Prints the cost and the best time of a cold solve, for each solver that converges. The model
functions are compiled to C with -O2 -march=native and kept in target/peers; that is not timed.
A free final time or a parameter is a state that does not move, with a free start.
Usage: python classics.py PROBLEM...
"""

import contextlib
import hashlib
import math
import multiprocessing
import subprocess
import sys
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import casadi as ca
import numpy as np
from casadi import cos, exp, sin, sqrt, tan

Box = tuple[float, float]
# A function of the time, the states and the controls.
Formula = Callable[[Any, Any, Any], Any]
PI, DEGREE = math.pi, math.pi / 180
ANY, POSITIVE = (-math.inf, math.inf), (0.0, math.inf)
# A solver is timed again and again, until this many seconds have passed.
BUDGET = 0.5
# The seconds after which a solver counts as failed.
PATIENCE = 20


def within(reach: float) -> Box:
    return (-reach, reach)


@dataclass
class Problem:
    steps: int
    duration: float | None  # None: it is the last state
    rate: Formula  # states that it leaves out do not move
    start: Sequence[float | None]  # None: free within the state bounds
    end: Sequence[float | None]
    states: list[Box]
    controls: list[Box]
    guess: Callable[[float], list[float]]  # the states and the controls, at a share of the horizon
    integrated: Formula = lambda t, x, u: 0
    summed: Formula = lambda t, x, u: 0
    final: Callable[[Any], Any] = lambda x: 0
    inequalities: Formula = lambda t, x, u: []
    equalities: Formula = lambda t, x, u: []
    final_inequalities: Callable[[Any], Any] = lambda x: []
    final_equalities: Callable[[Any], Any] = lambda x: []
    euler: bool = False

    def stage(self) -> Any:
        """The next state, the cost, the inequalities and the equalities of step k."""
        n = len(self.states)
        k, x, u = ca.SX.sym("k"), ca.SX.sym("x", n), ca.SX.sym("u", len(self.controls))
        h = (self.duration or x[-1]) / self.steps
        at = (k * h, ca.vertsplit(x), ca.vertsplit(u))

        def slope(share: float, y: Any) -> Any:
            here = (at[0] + share * h, ca.vertsplit(y[:n]), at[2])
            rates = self.rate(*here)
            return ca.vertcat(*rates, *[0] * (n - len(rates)), self.integrated(*here))

        y = ca.vertcat(x, 0)
        mean = slope(0, y)
        if not self.euler:
            b = slope(0.5, y + h / 2 * mean)
            c = slope(0.5, y + h / 2 * b)
            mean = (mean + 2 * b + 2 * c + slope(1, y + h * c)) / 6
        y = y + h * mean
        rows = [ca.vertcat(ca.SX(0, 1), *rows(*at)) for rows in (self.inequalities, self.equalities)]
        return ca.Function("stage", [k, x, u], [y[:n], y[n] + self.summed(*at), *rows], {"cse": True})


def beam() -> Problem:
    return Problem(100, 1, lambda t, x, u: [x[1], u[0]], [0, 1], [0, -1], [(0, 0.1), ANY], [within(10)],
                   lambda s: [0, 0, 0], integrated=lambda t, x, u: u[0] ** 2)


def bryson_denham() -> Problem:
    return replace(beam(), steps=99, states=[(-math.inf, 1 / 9), ANY], controls=[ANY],
                   integrated=lambda t, x, u: u[0] ** 2 / 2)


def chain() -> Problem:
    def guess(s: float) -> list[float]:
        slope, height = 8 * (s - 0.25), 8 * s * (s / 2 - 0.25) + 1
        return [height, height * slope, slope, slope]

    return Problem(100, 1, lambda t, x, u: [u[0], x[0] * sqrt(1 + u[0] ** 2), sqrt(1 + u[0] ** 2)],
                   [1, 0, 0], [3, None, 4], [ANY] * 3, [ANY], guess, final=lambda x: x[1])


def electric_vehicle() -> Problem:
    def rate(t: Any, x: Any, u: Any) -> list[Any]:
        return [x[1], u[0] - 1e-3 * x[1] ** 2 - 0.1 - (3 + 0.4 * x[0] - x[0] ** 2 + 0.1 * x[0] ** 3)]

    return Problem(100, 1, rate, [0, 0], [10, 0], [ANY] * 2, [ANY], lambda s: [0, 0, 0],
                   integrated=lambda t, x, u: 1e3 * u[0] * (x[1] + u[0]))


def hypersensitive() -> Problem:
    return Problem(1000, 50, lambda t, x, u: [u[0] - x[0] ** 3], [1], [1.5], [ANY], [ANY], lambda s: [1, 0],
                   integrated=lambda t, x, u: x[0] ** 2 + u[0] ** 2)


def robbins() -> Problem:
    return Problem(100, 10, lambda t, x, u: [x[1], x[2], u[0]], [1, -2, 0], [0, 0, 0], [POSITIVE, ANY, ANY], [ANY],
                   lambda s: [0.1] * 4, integrated=lambda t, x, u: 3 * x[0] + u[0] ** 2 / 2)


def van_der_pol() -> Problem:
    return Problem(100, 2, lambda t, x, u: [x[1], (1 - x[0] ** 2) * x[1] - x[0] + u[0]], [1, 0], [None] * 2,
                   [ANY] * 2, [ANY], lambda s: [0, 0, 0],
                   integrated=lambda t, x, u: (x[0] ** 2 + x[1] ** 2 + u[0] ** 2) / 2)


def revenue(x: Any) -> Any:
    return 1 - x[3] + x[0] - x[1]


def health(t: Any, x: Any) -> Any:
    return 1.5 - 0.2 * t / (1 + x[1] ** 2)


def illness(t: Any) -> Any:
    return 0.25 * exp(-t / 4) + math.exp(-2.5) / 10


def contract(t: Any, x: Any, spending: Any, marginal_utility: Any) -> list[Any]:
    benefit = 0.4 * t * x[1] / (1 + x[1] ** 2) ** 2
    return [(1 - benefit / marginal_utility) * spending, spending, x[0] * illness(t)]


def insurance() -> Problem:
    def limits(t: Any, x: Any, u: Any) -> list[Any]:
        return [-revenue(x), revenue(x) - math.log(1e4) / 10, -health(t, x)]

    return Problem(100, 10, lambda t, x, u: contract(t, x, u[0], 10 * exp(-10 * revenue(x))), [0, 1e-3, 0, None],
                   [None] * 4, [(0, 1.5), (0, 1.5), (0, 1.5), POSITIVE], [(0, 25)], lambda s: [0.1] * 5,
                   integrated=lambda t, x, u: -(1 - exp(-10 * revenue(x)) + health(t, x)) * illness(t),
                   inequalities=limits, final_inequalities=lambda x: limits(10, x, None),
                   final_equalities=lambda x: [x[3] - x[2]])


def insurance_dae() -> Problem:
    def definitions(t: Any, x: Any, u: Any) -> list[Any]:
        return [u[1] - revenue(x), u[2] - health(t, x), u[3] - 1 + exp(-10 * u[1]) - u[2], u[4] - 10 * exp(-10 * u[1])]

    return replace(insurance(), rate=lambda t, x, u: contract(t, x, u[0], u[4]), guess=lambda s: [0.1] * 9,
                   controls=[(0, 25), POSITIVE, POSITIVE, POSITIVE, (1e-3, math.inf)],
                   integrated=lambda t, x, u: -u[3] * illness(t), equalities=definitions,
                   inequalities=lambda t, x, u: [], final_inequalities=lambda x: [])


def cart_pendulum() -> Problem:
    def rate(t: Any, x: Any, u: Any) -> list[Any]:
        def turn(push: Any) -> Any:
            return -1.5 * (push * cos(x[2]) + 9.81 * sin(x[2]))

        push = -2 * (u[0] + x[3] * sin(x[2]) - cos(x[2]) * turn(x[4]) / 2 - 2 * x[4])
        return [x[1], push, x[3], turn(push)]

    return Problem(100, None, rate, [0, None, 0, 0, None, None], [None, None, PI, 0, None, None],
                   [within(1), within(2), ANY, ANY, ANY, POSITIVE], [within(5)], lambda s: [0, 0, 0, 0, 0, 1, 0],
                   final=lambda x: x[-1])


def glider() -> Problem:
    def rate(t: Any, x: Any, u: Any) -> list[Any]:
        r = (x[0] / 100 - 2.5) ** 2
        w = x[3] - 2.5 * (1 - r) * exp(-r)
        pressure, drag = 0.0791 * sqrt(x[2] ** 2 + w ** 2), 0.034 + 0.069662 * u[0] ** 2
        return [x[2], x[3], -pressure * (u[0] * w + drag * x[2]), pressure * (u[0] * x[2] - drag * w) - 9.81]

    return Problem(100, None, rate, [0, 1000, 13.23, -1.288, None], [None, 900, 13.23, -1.288, None],
                   [POSITIVE, ANY, POSITIVE, ANY, POSITIVE], [(0, 1.4)],
                   lambda s: [13.23 * s, 1000 - 100 * s, 13.23, -1.288, 1, 0.7], final=lambda x: -x[0])


def quadrotor() -> Problem:
    def rate(t: Any, x: Any, u: Any) -> list[Any]:
        ahead, aside = sin(x[7]) * cos(x[6]), sin(x[6])
        return [*x[3:6], u[0] * (cos(u[3]) * ahead + sin(u[3]) * aside), u[0] * (sin(u[3]) * ahead - cos(u[3]) * aside),
                u[0] * cos(x[7]) * cos(x[6]) - 9.81, u[1], u[2]]

    def tilt(x: Any) -> list[Any]:
        return [math.cos(0.55) - cos(x[6]) * cos(x[7])]

    return Problem(60, None, rate, [0, 0, 2.5, 0, 0, 0, 0, 0, None], [0.01, 5, 2.5, 0, 0, 0, None, None, None],
                   [ANY] * 6 + [within(PI / 2)] * 2 + [POSITIVE], [(0, 45.9), within(3), within(3), ANY],
                   lambda s: [0.0] * 8 + [1, 10, 0, 0, 0], final=lambda x: x[-1],
                   summed=lambda t, x, u: 1e-8 * (u[0] ** 2 + x[6] ** 2 + x[7] ** 2 + u[3] ** 2) + 100 * u[3] ** 2,
                   inequalities=lambda t, x, u: tilt(x), final_inequalities=tilt)


def steering() -> Problem:
    return Problem(100, None, lambda t, x, u: [x[2], x[3], 100 * cos(u[0]), 100 * sin(u[0])], [0, 0, 0, 0, None],
                   [None, 5, 45, 0, None], [ANY] * 4 + [POSITIVE], [within(PI / 2)],
                   lambda s: [0, 5 * s, 45 * s, 0, 1, 0], final=lambda x: x[-1])


def truck_trailer() -> Problem:
    def rate(t: Any, x: Any, u: Any) -> list[Any]:
        first, second, w0 = x[2] - x[3], x[3] - x[4], x[5] * tan(x[6]) / 0.4
        w1, v1 = (x[5] * sin(first) - 0.1 * cos(first) * w0) / 1.1, x[5] * cos(first) + 0.1 * sin(first) * w0
        w2, v2 = (v1 * sin(second) - 0.2 * cos(second) * w1) / 0.8, v1 * cos(second) + 0.2 * sin(second) * w1
        return [v2 * cos(x[4]), v2 * sin(x[4]), w0, w1, w2, u[0], u[1]]

    right = PI / 2
    return Problem(100, None, rate, [0, 0, 0, 0, 0, None, None, None], [0, -2, right, right, right, None, None, None],
                   [ANY, ANY, within(right), within(right), ANY, within(0.2), within(PI / 6), POSITIVE],
                   [within(1), within(PI / 10)], lambda s: [0, 0, 0.1, 0, 0, -0.2, 0, 1, 0, 0], final=lambda x: x[-1],
                   summed=lambda t, x, u: (x[2] - x[3]) ** 2 + (x[3] - x[4]) ** 2,
                   inequalities=lambda t, x, u: [side * (x[i] - x[i + 1]) - right for i in (2, 3) for side in (1, -1)])


def rocket() -> Problem:
    def rate(t: Any, x: Any, u: Any) -> list[Any]:
        return [x[1], (u[0] - 310 * x[1] ** 2 * exp(-500 * (x[0] - 1))) / x[2] - 1 / x[0] ** 2, -2 * u[0]]

    return Problem(100, None, rate, [1, 0, 1, None], [None, None, 0.6, None],
                   [(1, math.inf), POSITIVE, (0.6, 1), POSITIVE], [(0, 3.5)],
                   lambda s: [1, s * (1 - s), 1 - 0.4 * s, 1, 1.75], final=lambda x: -x[0])


# The shuttle counts its altitude in 1e5 feet and its speed in 1e4 feet a second: in feet, neither peer converges.
def air_density(x: Any) -> Any:
    return 0.002378 * exp(-1e5 * x[0] / 23800)


def shuttle() -> Problem:
    def rate(t: Any, x: Any, u: Any) -> list[Any]:
        latitude, speed, climb, azimuth = x[2], 1e4 * x[3], x[4], x[5]
        a, radius = u[0] / DEGREE, 20902900 + 1e5 * x[0]
        pressure, gravity = 1345 * air_density(x) * speed ** 2 / (203000 / 32.174), 0.14076539e17 / radius ** 2
        lift, drag = pressure * (-0.20704 + 0.029244 * a), pressure * (0.07854 - 0.0061592 * a + 0.000621408 * a ** 2)
        turn = speed * cos(climb) / radius
        return [speed * sin(climb) / 1e5, turn * sin(azimuth) / cos(latitude), turn * cos(azimuth),
                (-drag - gravity * sin(climb)) / 1e4, (lift * cos(u[1]) - gravity * cos(climb)) / speed + turn,
                lift * sin(u[1]) / (speed * cos(climb)) + turn * sin(azimuth) * tan(latitude)]

    steep = within(89 * DEGREE)
    return Problem(200, None, rate, [2.6, 0, 0, 2.56, -DEGREE, 90 * DEGREE, None],
                   [0.8, None, None, 0.25, -5 * DEGREE, None, None],
                   [POSITIVE, ANY, steep, (1e-4, math.inf), steep, ANY, (1757, 2259)],
                   [within(90 * DEGREE), (-89 * DEGREE, DEGREE)],
                   lambda s: [2.6 - 1.8 * s, 0, 0, 2.56 - 2.31 * s, -(1 + 4 * s) * DEGREE, 90 * DEGREE, 2000, 0, 0],
                   final=lambda x: -x[2])


def shuttle_heat() -> Problem:
    def heating(t: Any, x: Any, u: Any) -> list[Any]:
        a = u[0] / DEGREE
        shape = 1.0672181 - 0.019213774 * a + 2.1286289e-4 * a ** 2 - 1.0117249e-6 * a ** 3
        return [shape * 17700 * sqrt(air_density(x)) * x[3] ** 3.07 - 70]

    return replace(shuttle(), inequalities=heating)


def shuttle_euler() -> Problem:
    p = shuttle()
    return Problem(502, 502, lambda t, x, u: [u[2] * rate for rate in p.rate(t, x, u)], p.start[:6], p.end[:6],
                   p.states[:6], [*p.controls, (3.5, 4.5)], lambda s: [*p.guess(s)[:6], 0, 0, 1], final=p.final,
                   euler=True)


def truncated_powers(spline: Any, x: Any) -> Any:
    """One of SciPy's piecewise cubics at x, as a formula with no index."""
    c, knots = spline.c, spline.x
    total = sum(ca.DM(c[3 - j, 0]) * (x - knots[0]) ** j for j in range(4))
    for i in range(1, len(knots) - 1):
        beyond = ca.fmax(x - knots[i], 0)
        bend = c[1, i] - c[1, i - 1] - 3 * c[0, i - 1] * (knots[i] - knots[i - 1])
        total += ca.DM(np.where(abs(bend) < 1e-11, 0, bend)) * beyond ** 2 + ca.DM(c[0, i] - c[0, i - 1]) * beyond ** 3
    return total


def climb() -> Problem:
    from scipy.interpolate import CubicSpline, PchipInterpolator
    km = np.arange(0, 24, 2.0)
    kelvin = np.maximum(288.15 - 6.5 * km, 216.65)
    log_density = np.log(1.225) + 4.2559 * np.log(kelvin / 288.15) - np.maximum(km - 11, 0) / 6.3416
    air = CubicSpline(km, np.c_[log_density, 20.0468 * np.sqrt(kelvin)], bc_type="natural")
    aerodynamics = PchipInterpolator([0, 0.4, 0.8, 0.9, 1, 1.2, 1.4, 1.6, 1.8], np.array([
        [3.44, 3.44, 3.44, 3.58, 4.44, 3.44, 3.01, 2.86, 2.44],
        [0.013, 0.013, 0.013, 0.014, 0.031, 0.041, 0.039, 0.036, 0.035],
        [0.54, 0.54, 0.54, 0.75, 0.79, 0.78, 0.89, 0.93, 0.93]]).T)
    table = 4448.222 * np.array([
        [24.2, 24.0, 20.3, 17.3, 14.5, 12.2, 10.2, 5.7, 3.4, 0.1],
        [28.0, 24.6, 21.1, 18.1, 15.2, 12.8, 10.7, 6.5, 3.9, 0.2],
        [28.3, 25.2, 21.9, 18.7, 15.9, 13.4, 11.2, 7.3, 4.4, 0.4],
        [30.8, 27.2, 23.8, 20.5, 17.3, 14.7, 12.3, 8.1, 4.9, 0.8],
        [34.5, 30.3, 26.6, 23.2, 19.8, 16.8, 14.1, 9.4, 5.6, 1.1],
        [37.9, 34.3, 30.4, 26.8, 23.3, 19.8, 16.8, 11.2, 6.8, 1.4],
        [36.1, 38.0, 34.9, 31.3, 27.3, 23.6, 20.1, 13.4, 8.3, 1.7],
        [36.1, 36.6, 38.5, 36.1, 31.6, 28.1, 24.2, 16.2, 10.0, 2.2],
        [36.1, 35.2, 42.1, 38.7, 35.7, 32.0, 28.1, 19.3, 11.9, 2.9],
        [36.1, 33.8, 45.7, 41.3, 39.8, 34.6, 31.1, 21.7, 13.3, 3.1],
    ])
    by_mach = CubicSpline(np.linspace(0, 1.8, 10), table, bc_type="natural")
    by_height = CubicSpline(0.3048 * np.array([0, 5, 10, 15, 20, 25, 30, 40, 50, 70]), np.eye(10), bc_type="natural")

    def rate(t: Any, x: Any, u: Any) -> list[Any]:
        altitude, speed, angle, mass, _ = x
        log_rho, sound = ca.vertsplit(truncated_powers(air, altitude / 1000))
        slope, zero_lift, induced = ca.vertsplit(truncated_powers(aerodynamics, speed / sound))
        thrust = ca.dot(truncated_powers(by_mach, speed / sound), truncated_powers(by_height, altitude / 1000))
        pressure, radius = 24.6193 * exp(log_rho) * speed ** 2, 6378145 + altitude
        gravity, drag = 3.986e14 / radius ** 2, pressure * (zero_lift + induced * slope * u[0] ** 2)
        return [speed * sin(angle), (thrust * cos(u[0]) - drag) / mass - gravity * sin(angle),
                (thrust * sin(u[0]) + pressure * slope * u[0]) / (mass * speed)
                + cos(angle) * (speed / radius - gravity / speed), -thrust / (9.80665 * 1600)]

    return Problem(50, None, rate, [0, 129.314, 0, 19050.864, None], [19994.88, 295.092, 0, None, None],
                   [(0, 21031.2), (5, 1000), within(40 * DEGREE), (22, 20410), (100, 800)], [within(PI / 4)],
                   lambda s: [19994.88 * s, 129.314 + 165.778 * s, 0, 19050.864, 300, 0], final=lambda x: x[-1])


PROBLEMS = {make.__name__: make for make in [
    beam, bryson_denham, chain, electric_vehicle, hypersensitive, robbins, van_der_pol, insurance, insurance_dae,
    cart_pendulum, glider, quadrotor, steering, truck_trailer, rocket, shuttle, shuttle_heat, shuttle_euler, climb]}


def transcribe(p: Problem) -> tuple[dict[str, Any], dict[str, Any]]:
    """The program by multiple shooting, in FATROP's order, and the arguments of its solver."""
    n, m, steps = len(p.states), len(p.controls), p.steps
    z = ca.MX.sym("z", steps * (n + m) + n)
    body, last = ca.reshape(z[:-n], n + m, steps), z[-n:]
    following, costs, inequalities, equalities = p.stage().map(steps)(ca.DM(range(steps)).T, body[:n, :], body[n:, :])
    rows = ca.vertcat(ca.horzcat(body[:n, 1:], last) - following, inequalities, equalities)
    floors = [0.0] * n + [-math.inf] * inequalities.size1() + [0.0] * equalities.size1()
    given = {i: value for i, value in enumerate(p.start) if value is not None}
    fixed = {i: value for i, value in enumerate(p.end) if value is not None}
    end = ca.vertsplit(last)
    limits = p.final_inequalities(end)
    ends = [*p.final_equalities(end), *(end[i] - value for i, value in fixed.items())]
    g = ca.vertcat(rows[:, 0], *(z[i] - value for i, value in given.items()), ca.vec(rows[:, 1:]), *limits, *ends)
    lbg = floors + [0.0] * len(given) + floors * (steps - 1) + [-math.inf] * len(limits) + [0.0] * len(ends)
    boxes = (p.states + p.controls) * steps + [ANY if i in fixed else box for i, box in enumerate(p.states)]
    guess = [value for k in range(steps + 1) for value in p.guess(k / steps)][:-m]
    for i, value in given.items():
        boxes[i], guess[i] = ANY, value
    arguments = {"x0": ca.DM(guess), "lbx": ca.DM([box[0] for box in boxes]), "ubx": ca.DM([box[1] for box in boxes]),
                 "lbg": ca.DM(lbg), "ubg": 0}
    return {"x": z, "f": ca.sum2(costs) + p.final(end), "g": g}, arguments


def compiled(kind: str, program: dict[str, Any], lbg: Any) -> Any:
    """The solver, with its functions in a shared library in the working directory."""
    options: dict[str, Any] = {"print_time": False, "show_eval_warnings": False,
                               kind: {"print_level": 0, "tol": 1e-8, "max_iter": 1000}}
    if kind == "ipopt":
        options[kind].update(sb="yes", bound_relax_factor=0)
    else:
        options.update(structure_detection="auto", equality=[floor == 0 for floor in lbg.elements()])
    source = Path(ca.nlpsol("solver", kind, program, options).generate_dependencies("functions.c"))
    library = Path(hashlib.sha256(source.read_bytes()).hexdigest()[:16] + ".so").resolve()
    if not library.exists():
        subprocess.run(["gcc", "-O2", "-march=native", "-fPIC", "-shared", source, "-o", library, "-lm"], check=True)
    return ca.nlpsol("solver", kind, str(library), options)


def report(label: str, solver: Any, arguments: dict[str, Any]) -> None:
    times: list[float] = []
    while sum(times) < BUDGET:
        begin = time.perf_counter()
        cost = float(solver(**arguments)["f"])
        times.append(time.perf_counter() - begin)
    if solver.stats()["success"]:
        print(f"{label} cost={cost:.12g} seconds={min(times):.6g}", flush=True)


def main(names: list[str]) -> None:
    for name in filter(PROBLEMS.__contains__, names):
        program, arguments = transcribe(PROBLEMS[name]())
        for kind in ("fatrop", "ipopt"):
            # FATROP has no time limit, and on some problems it never returns.
            task = (f"{name} {kind.upper()}", compiled(kind, program, arguments["lbg"]), arguments)
            child = multiprocessing.get_context("fork").Process(target=report, args=task)
            child.start()
            child.join(PATIENCE)
            child.kill()


if __name__ == "__main__":
    folder = Path(__file__).resolve().parents[2] / "target" / "peers" / "classics"
    folder.mkdir(parents=True, exist_ok=True)
    with contextlib.chdir(folder):
        main(sys.argv[1:])
