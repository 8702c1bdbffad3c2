"""Integrate a long orbit with heyoka or REBOUND to a position error, on one thread.

Each solver runs at its cheapest setting that meets GOAL, and prints its best time. Compilation is
not timed. For `henon_heiles` it also prints the positions of a run in extended precision.
Usage: python orbits.py PROBLEM GOAL
"""

import sys
import time
from collections.abc import Callable, Iterable
from functools import partial
from typing import Any

import heyoka as hy
import numpy as np
import rebound
from numpy.typing import NDArray

Array = NDArray[Any]
# The position error and the time in seconds, from a tolerance or a step.
Solver = Callable[[float], tuple[float, float]]

# From Hairer, Lubich and Wanner, Geometric Numerical Integration, chapter I.
G = 2.95912208286e-4
MASS = np.array([1.00000597682, 0.000954786104043, 0.000285583733151,
                 0.0000437273164546, 0.0000517759138449, 1 / 1.3e8])
BODIES = np.array([
    [0, 0, 0, 0, 0, 0],
    [-3.5023653, -3.8169847, -1.5507963, 0.00565429, -0.00412490, -0.00190589],
    [9.0755314, -3.0458353, -1.6483708, 0.00168318, 0.00483525, 0.00192462],
    [8.3101420, -16.2901086, -7.2521278, 0.00354178, 0.00137102, 0.00055029],
    [11.4707666, -25.7294829, -10.8169456, 0.00288930, 0.00114527, 0.00039677],
    [-15.5387357, -25.2225594, -3.1902382, 0.00276725, -0.00170702, -0.00136504],
])
DAYS = 2e7
# Seen from the Sun after DAYS, by heyoka in extended precision.
PLANETS_END = np.array([
    [2.411689288929087, -4.438877732701319, -1.9399209352160884],
    [-0.9239845021089241, -8.832802475455962, -3.7206699656244706],
    [-18.504528170460137, 3.222871804633893, 1.5132049252745052],
    [22.977259560507804, 17.731793824449806, 6.636125553038549],
    [30.270309776511304, 37.96328575684069, 3.3281371836453535],
])
ORBITS, SAMPLE = 1024, 8
# heyoka's order rises by one for each factor of e² in the tolerance.
TOLERANCES = [1e-8 * np.exp(-2.0 * n) for n in range(12)]


def timed(run: Callable[[], object]) -> float:
    begin = time.perf_counter()
    run()
    return time.perf_counter() - begin


def planets_error(positions: Array) -> float:
    return float(np.linalg.norm(positions[1:] - positions[0] - PLANETS_END, axis=1).max())


def planets_by_rebound(name: str, settings: dict[str, Any], step: float) -> tuple[float, float]:
    system = rebound.Simulation()
    system.G = G
    for mass, body in zip(MASS, BODIES):
        system.add(m=mass, **dict(zip(["x", "y", "z", "vx", "vy", "vz"], body)))
    system.move_to_com()
    system.integrator, system.dt = name, step
    for key, value in {"safe_mode": 0, **settings}.items():
        setattr(system.integrator, key, value)
    seconds = timed(lambda: system.integrate(DAYS))
    return planets_error(np.array([body.xyz for body in system.particles])), seconds


def planets_by_heyoka(tolerance: float) -> tuple[float, float]:
    system = hy.model.nbody(6, masses=MASS, Gconst=G)
    solver = hy.taylor_adaptive(system, BODIES.ravel(), tol=tolerance)
    seconds = timed(lambda: solver.propagate_until(DAYS))
    return planets_error(solver.state.reshape(6, 6)[:, :3]), seconds


def comet(e: float, tolerance: float) -> tuple[float, float]:
    x, y, px, py = hy.make_vars("x", "y", "px", "py")
    pull, start = (x * x + y * y) ** -1.5, np.array([1 + e, 0, 0, np.sqrt((1 - e) / (1 + e))])
    system = [(x, px), (y, py), (px, -x * pull), (py, -y * pull)]
    solver = hy.taylor_adaptive(system, start, tol=tolerance)
    seconds = timed(lambda: solver.propagate_until(2000 * np.pi))
    return float(np.linalg.norm(solver.state[:2] - start[:2])), seconds


def henon_heiles_problem() -> tuple[list[Any], Array]:
    starts = np.zeros((4, ORBITS))
    starts[1] = np.linspace(-0.3, 0.3, ORBITS)
    starts[2] = np.sqrt(1 / 4 - starts[1] ** 2 + 2 * starts[1] ** 3 / 3)
    x, y, px, py = hy.make_vars("x", "y", "px", "py")
    return [(x, px), (y, py), (px, -x - 2 * x * y), (py, -y - x * x + y * y)], starts


def henon_heiles_reference() -> Array:
    system, starts = henon_heiles_problem()
    real = np.longdouble
    states: Array = np.array(starts[:, ::SAMPLE].T, dtype=real, order="C")
    solver = hy.taylor_adaptive(system, states[0], tol=real(1e-19), fp_type=real)
    for state in states:
        solver.time, solver.state[:] = real(0), state
        solver.propagate_until(real(1000))
        state[:] = solver.state
    return states[:, :2].astype(float)


def henon_heiles(reference: Array, lanes: int, tolerance: float) -> tuple[float, float]:
    system, states = henon_heiles_problem()
    solver = hy.taylor_adaptive_batch(system, states[:, :lanes].copy(), tol=tolerance)

    def run() -> None:
        for batch in np.hsplit(states, ORBITS // lanes):
            solver.set_time(0.0)
            solver.state[:] = batch
            solver.propagate_until(1000.0)
            batch[:] = solver.state

    seconds = timed(run)
    errors = np.sort(np.linalg.norm(states[:2, ::SAMPLE].T - reference, axis=1))
    return float(errors[len(errors) // 2]), seconds


def report(problem: str, goal: float, name: str, solver: Solver, ladder: Iterable[float]) -> None:
    for setting in ladder:
        error, seconds = solver(setting)
        if error <= goal:
            seconds = min(seconds, *(solver(setting)[1] for _ in range(4)))
            print(f"{problem} {name} setting={setting:g} error={error:.2g} ms={seconds * 1e3:.1f}")
            return


def main(problem: str, goal: float) -> None:
    run = partial(report, problem, goal)
    if problem == "outer_planets":
        whckl = partial(planets_by_rebound, "whfast", {"corrector": 17, "kernel": "lazy"})
        run("REBOUND's_WHCKL", whckl, range(160, 50, -10))
        run("REBOUND's_SABA", partial(planets_by_rebound, "saba", {}), range(600, 150, -50))
        run("heyoka", planets_by_heyoka, TOLERANCES[5:])
    elif problem == "henon_heiles":
        reference = henon_heiles_reference()
        print(problem, "reference", *(f"x{i}={x:.17g}" for i, x in enumerate(reference.ravel())))
        for lanes in (4, 8, 16):
            run(f"heyoka_in_{lanes}_lanes", partial(henon_heiles, reference, lanes), TOLERANCES)
    else:
        run("heyoka", partial(comet, float(problem.removeprefix("comet_"))), TOLERANCES)


if __name__ == "__main__":
    main(sys.argv[1], float(sys.argv[2]))
