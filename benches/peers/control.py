"""Solve the trajectory problems with FATROP (through CasADi), and the unicycle with Crocoddyl.

Prints each optimum and the best time of a cold solve. The model functions are compiled with
-O3 -march=native; set-up and compilation are not timed.
Usage: python control.py PROBLEM...
"""

import contextlib
import math
import sys
import tempfile
import time
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import casadi as ca
import numpy as np

# A function of CasADi's symbols for the state and the control.
Formula = Callable[[Any, Any], Any]
HOVER = 9.81 / 4
REPEATS = 30


@dataclass
class Problem:
    step: Formula
    cost: Formula
    start: list[float]
    steps: int
    guess: list[float]
    bounds: tuple[float, float] = (-math.inf, math.inf)
    terminal_weight: float = 0.0
    target: list[float] | None = None
    state_floor: dict[int, float] = field(default_factory=dict)


def rk4(rate: Formula, h: float) -> Formula:
    def step(q: Any, u: Any) -> Any:
        k1 = rate(q, u)
        k2 = rate(q + h / 2 * k1, u)
        k3 = rate(q + h / 2 * k2, u)
        k4 = rate(q + h * k3, u)
        return q + h / 6 * (k1 + 2 * k2 + 2 * k3 + k4)
    return step


def cartpole(q: Any, u: Any) -> Any:
    cart, pole, length, g = 1.0, 0.3, 0.5, 9.81
    s, c, w = ca.sin(q[1]), ca.cos(q[1]), q[3]
    d = cart + pole * s * s
    return ca.vertcat(
        q[2], w,
        (u[0] + pole * s * (length * w * w + g * c)) / d,
        -(u[0] * c + pole * length * w * w * s * c + (cart + pole) * g * s) / (length * d))


def quadrotor(q: Any, u: Any) -> Any:
    mass, g, arm, drag, j = 1.0, 9.81, 0.2, 0.02, (0.01, 0.012, 0.02)
    sr, cr, sp, cp = ca.sin(q[3]), ca.cos(q[3]), ca.sin(q[4]), ca.cos(q[4])
    sy, cy = ca.sin(q[5]), ca.cos(q[5])
    a = (u[0] + u[1] + u[2] + u[3]) / mass
    wx, wy, wz = q[9], q[10], q[11]
    turn = (sr * wy + cr * wz) / cp
    return ca.vertcat(
        q[6], q[7], q[8], wx + sp * turn, cr * wy - sr * wz, turn,
        a * (cy * sp * cr + sy * sr), a * (sy * sp * cr - cy * sr), a * cp * cr - g,
        (arm * (u[1] - u[3]) + (j[1] - j[2]) * wy * wz) / j[0],
        (arm * (u[2] - u[0]) + (j[2] - j[0]) * wz * wx) / j[1],
        (drag * (u[0] - u[1] + u[2] - u[3]) + (j[0] - j[1]) * wx * wy) / j[2])


PROBLEMS = {
    "unicycle": Problem(
        step=lambda q, u: q + 0.1 * ca.vertcat(u[0] * ca.cos(q[2]), u[0] * ca.sin(q[2]), u[1]),
        cost=lambda q, u: 50 * ca.sumsqr(q) + 0.5 * ca.sumsqr(u),
        terminal_weight=50, start=[-1, -1, 1], steps=100, guess=[0, 0]),
    "van_der_pol": Problem(
        step=rk4(lambda q, u: ca.vertcat((1 - q[1] ** 2) * q[0] - q[1] + u[0], q[0]), 0.1),
        cost=lambda q, u: 0.1 * (ca.sumsqr(q) + u[0] ** 2),
        start=[0, 1], steps=100, guess=[0], bounds=(-1, 1), state_floor={0: -0.25}),
    "cartpole": Problem(
        step=rk4(cartpole, 0.04), cost=lambda q, u: 0.04 * u[0] ** 2,
        start=[0, 0, 0, 0], target=[1, math.pi, 0, 0], steps=50, guess=[0], bounds=(-10, 10)),
    "quadrotor": Problem(
        step=rk4(quadrotor, 0.05), cost=lambda q, u: 0.05 * (ca.sumsqr(q) + ca.sumsqr(u - HOVER)),
        terminal_weight=50, start=[2, -1, 1, 0, 0, 0.5, 0, 0, 0, 0, 0, 0],
        steps=50, guess=[HOVER] * 4, bounds=(1.5, 3.0)),
}


def best_time(call: Callable[[], object]) -> float:
    times = []
    for _ in range(REPEATS):
        begin = time.perf_counter()
        call()
        times.append(time.perf_counter() - begin)
    return min(times)


def fatrop(problem: Problem) -> tuple[float, float]:
    """The cost and the time of multiple shooting, from the start state held and the guessed control."""
    n, m = len(problem.start), len(problem.guess)
    q, u = ca.SX.sym("q", n), ca.SX.sym("u", m)
    stage = ca.Function("stage", [q, u], [problem.step(q, u), problem.cost(q, u)], {"cse": True})
    states = [ca.MX.sym(f"q{k}", n) for k in range(problem.steps + 1)]
    unknowns, gaps, total = [], [], ca.MX(0)
    guess: list[float] = []
    low: list[float] = []
    high: list[float] = []
    for k, state in enumerate(states):
        unknowns.append(state)
        guess += problem.start
        low += [problem.state_floor.get(i, -math.inf) for i in range(n)]
        high += [math.inf] * n
        if k < problem.steps:
            control = ca.MX.sym(f"u{k}", m)
            unknowns.append(control)
            guess += problem.guess
            low += [problem.bounds[0]] * m
            high += [problem.bounds[1]] * m
            following, cost = stage(state, control)
            gaps.append(states[k + 1] - following)
            total += cost
        if k == 0:
            gaps.append(state - ca.DM(problem.start))
    if problem.target is not None:
        gaps.append(states[-1] - ca.DM(problem.target))
    total += problem.terminal_weight * ca.sumsqr(states[-1])
    nlp: dict[str, Any] = {"x": ca.vertcat(*unknowns), "f": total, "g": ca.vertcat(*gaps)}
    solver = ca.nlpsol("solver", "fatrop", nlp, {
        "print_time": False, "structure_detection": "auto", "equality": [True] * nlp["g"].numel(),
        "fatrop": {"print_level": 0, "tol": 1e-8},
        "jit": True, "compiler": "shell", "jit_options": {"flags": ["-O3", "-march=native"]}})
    arguments: dict[str, Any] = {
        "x0": ca.DM(guess), "lbx": ca.DM(low), "ubx": ca.DM(high), "lbg": 0, "ubg": 0}
    optimum = float(solver(**arguments)["f"])
    if not solver.stats()["success"]:
        sys.exit("FATROP did not converge")
    return optimum, best_time(lambda: solver(**arguments))


def crocoddyl_unicycle() -> tuple[float, float]:
    """The cost and the time of Crocoddyl's FDDP, on its own C++ model of the unicycle."""
    import crocoddyl
    model = crocoddyl.ActionModelUnicycle()
    model.costWeights = np.array([10.0, 1.0])
    problem = crocoddyl.ShootingProblem(np.array([-1.0, -1, 1]), [model] * 100, model)
    solver = crocoddyl.SolverFDDP(problem)
    seconds = best_time(solver.solve)
    return solver.cost, seconds


def main(names: list[str]) -> None:
    for name in names:
        results = {"FATROP": fatrop(PROBLEMS[name])}
        if name == "unicycle":
            results["Crocoddyl"] = crocoddyl_unicycle()
        for solver, (cost, seconds) in results.items():
            print(f"{name} {solver} cost={cost:.12g} seconds={seconds:.6g}", flush=True)


if __name__ == "__main__":
    # CasADi compiles in the working directory.
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        main(sys.argv[1:])
