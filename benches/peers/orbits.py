"""Integrate `henon_heiles` or `outer_planets` with heyoka, on one thread.

Prints the best time at the loosest tolerance that meets the energy error GOAL, and reference
positions from a run in extended precision. Compilation is not timed.
Usage: python orbits.py PROBLEM GOAL
"""

import sys
import time
from typing import Any

import heyoka as hy
import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]
# The energy error, the time in seconds, and the positions to compare, one in each row.
Run = tuple[float, float, Array]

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
SAMPLE = 32


def planets_energy(state: Array) -> float:
    q, v = np.hsplit(state.reshape(6, 6), 2)
    pairs = sum(MASS[i] * MASS[j] / np.linalg.norm(q[i] - q[j]) for i in range(6) for j in range(i))
    return float(MASS @ (v * v).sum(axis=1) / 2 - G * pairs)


def outer_planets(tolerance: float, real: type, repeats: int) -> Run:
    start: Array = BODIES.ravel().astype(real)
    system = hy.model.nbody(6, masses=MASS, Gconst=G)
    solver = hy.taylor_adaptive(system, start, tol=real(tolerance), fp_type=real,
                                compact_mode=real is not float)
    times = []
    for _ in range(repeats):
        solver.time, solver.state[:] = real(0), start
        begin = time.perf_counter()
        solver.propagate_until(real(2e7))
        times.append(time.perf_counter() - begin)
    error = abs(planets_energy(solver.state) / planets_energy(start) - 1)
    return error, min(times), solver.state[None, 6:9].astype(float)


def henon_heiles_energy(state: Array) -> Array:
    x, y, px, py = state
    return np.asarray((px * px + py * py + x * x + y * y) / 2 + x * x * y - y**3 / 3)


def henon_heiles(tolerance: float, real: type, repeats: int) -> Run:
    starts = np.zeros((4, 1024))
    starts[1] = np.linspace(-0.3, 0.3, 1024)
    starts[2] = np.sqrt(2 * (1 / 8 - henon_heiles_energy(starts)))
    x, y, px, py = hy.make_vars("x", "y", "px", "py")
    system = [(x, px), (y, py), (px, -x - 2 * x * y), (py, -y - x * x + y * y)]
    if real is not float:
        sample: Array = np.array(starts[:, ::SAMPLE].T, dtype=real, order="C")
        single = hy.taylor_adaptive(system, sample[0], tol=real(tolerance), fp_type=real)
        for state in sample:
            single.time, single.state[:] = real(0), state
            single.propagate_until(real(1000))
            state[:] = single.state
        return 0.0, 0.0, sample[:, :2].astype(float)
    ends, times = np.empty_like(starts), []
    for lanes in (4, 8, 16):
        solver = hy.taylor_adaptive_batch(system, starts[:, :lanes].copy(), tol=tolerance)
        for _ in range(repeats):
            begin = time.perf_counter()
            for first in range(0, 1024, lanes):
                solver.set_time(0.0)
                solver.state[:] = starts[:, first:first + lanes]
                solver.propagate_until(1000.0)
                ends[:, first:first + lanes] = solver.state
            times.append(time.perf_counter() - begin)
    return float(np.abs(henon_heiles_energy(ends) * 8 - 1).max()), min(times), ends[:2, ::SAMPLE].T


def main(name: str, goal: float) -> None:
    problem = {"outer_planets": outer_planets, "henon_heiles": henon_heiles}[name]
    ladder = [goal * 10.0**-power for power in range(1, 6)]
    tolerance = next((tol for tol in ladder if problem(tol, float, 1)[0] <= goal), ladder[-1])
    energy, seconds, positions = problem(tolerance, float, 3)
    reference = problem(1e-19, np.longdouble, 1)[2]
    distances = np.sort(np.linalg.norm(positions - reference, axis=1))
    print(f"{name} heyoka tol={tolerance:g} energy_error={energy:.2g} "
          f"position_error={distances[len(distances) // 2]:.2g} ms={seconds * 1e3:.1f}")
    print(name, "reference", *(f"x{i}={x:.17g}" for i, x in enumerate(reference.ravel())))


if __name__ == "__main__":
    main(sys.argv[1], float(sys.argv[2]))
