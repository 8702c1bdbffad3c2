"""Solve problems with targets and kinks with hj_reachability, on one core.

For each problem it tries the peer's four schemes on ever finer grids, and prints the shortest time
that meets the error. Compilation is not timed. The folder holds what both sides share: for each
problem `NAME.f64`, with rows of a point and its exact value, and this script's `air3d.u8`, which
marks the nodes in the tube at the peer's highest accuracy.

Usage: python reach.py FOLDER PROBLEM ERROR
"""

import os
import sys
import time
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.interpolate import RegularGridInterpolator

if hasattr(os, "sched_setaffinity"):
    os.sched_setaffinity(0, {min(os.sched_getaffinity(0))})

import hj_reachability as hj
import jax
import jax.numpy as jnp
from jax import Array

Floats = NDArray[np.float64]
ACCURACIES = ["very_high", "high", "medium", "low"]


class Integrator:
    """The minimised Hamiltonian and bounds on its slopes, which this peer needs from its user."""

    def hamiltonian(self, q: Array, _time: Array, _value: Array, slope: Array) -> Array:
        return slope[0] * q[1] - jnp.abs(slope[1])

    def partial_max_magnitudes(self, q: Array, _time: Array, _value: Array, _slopes: Any) -> Array:
        return jnp.array([jnp.abs(q[1]), 1.0])


class Wells:
    def hamiltonian(self, _q: Array, _time: Array, _value: Array, slope: Array) -> Array:
        return -(slope @ slope) / 2

    def partial_max_magnitudes(self, _q: Array, _time: Array, _value: Array, slopes: Any) -> Array:
        return jnp.maximum(jnp.abs(slopes.lo), jnp.abs(slopes.hi))


def box(lower: list[float], upper: list[float], shape: tuple[int, ...], circle: int | None) -> Any:
    bounds = hj.sets.Box(np.array(lower), np.array(upper))
    return hj.Grid.from_lattice_parameters_and_boundary_conditions(
        bounds, shape, periodic_dims=circle
    )


def solve(
    settings: Any, dynamics: Any, grid: Any, times: Floats, end: Array
) -> tuple[Floats, float]:
    """The levels at `times` before the end, and the seconds taken. A short solve is timed twice."""

    def run(scale: float) -> tuple[Floats, float]:
        begin = time.perf_counter()
        levels = hj.solve(settings, dynamics, grid, -scale * times, end, progress_bar=False)
        return np.array(levels), time.perf_counter() - begin

    run(1e-6)
    first = run(1.0)
    return first if first[1] > 2 else min(first, run(1.0), key=lambda result: result[1])


def tube(
    accuracy: str, dynamics: Any, grid: Any, radius: float, times: Floats
) -> tuple[Floats, float]:
    settings = hj.SolverSettings.with_accuracy(
        accuracy, hamiltonian_postprocessor=hj.solver.backwards_reachable_tube
    )
    return solve(
        settings,
        dynamics,
        grid,
        times,
        jnp.hypot(grid.states[..., 0], grid.states[..., 1]) - radius,
    )


def read(grid: Any, values: Floats, points: Floats, method: str = "linear") -> Floats:
    axes = [np.array(axis) for axis in grid.coordinate_vectors]
    if len(axes) == 3:
        axes[2] = np.append(axes[2], 2 * np.pi)
        values = np.concatenate([values, values[..., :1]], axis=2)
    return np.asarray(RegularGridInterpolator(axes, values, method, False, None)(points))


class Problems:
    """Each method returns the error and the time of one scheme on one grid."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self.integrator, self.free, self.aircraft = Integrator(), Wells(), hj.systems.Air3d()

    def probes(self, name: str) -> tuple[Floats, Floats]:
        rows = np.fromfile(self.folder / f"{name}.f64").reshape(-1, 3)
        return rows[:, :2], rows[:, 2]

    def integrator_time(self, accuracy: str, nodes: int) -> tuple[float, float]:
        points, exact = self.probes("integrator_time")
        grid, times = (
            box([-2, -2], [2, 2], (nodes, nodes), None),
            np.linspace(0, 3.6, 73, dtype=np.float64),
        )
        levels, seconds = tube(accuracy, self.integrator, grid, 0.2, times)
        histories = np.array([read(grid, level, points) for level in levels]).T
        # A tube only grows, so each point's history falls, and can be inverted.
        entries = [np.interp(0.0, -np.minimum.accumulate(history), times) for history in histories]
        return float(np.abs(entries - exact).mean()), seconds

    def integrator_tube(self, accuracy: str, nodes: int) -> tuple[float, float]:
        points, exact = self.probes("integrator_tube")
        grid = box([-2, -2], [2, 2], (nodes, nodes), None)
        levels, seconds = tube(accuracy, self.integrator, grid, 0.2, np.array([0.0, 1.0]))
        misjudged = (read(grid, levels[1], points) <= 0) != (exact <= 1)
        return float(misjudged.sum() / (exact <= 1).sum()), seconds

    def air3d(self, accuracy: str, nodes: int) -> tuple[float, float]:
        def grid(count: int) -> Any:
            return box([-6, -10, 0], [20, 10, 2 * np.pi], (count, (4 * count) // 5, count - 1), 2)

        times, path = np.array([0.0, 2.8]), self.folder / "air3d.u8"
        if not path.exists():
            finest = tube("very_high", self.aircraft, grid(51), 5.0, times)[0][1]
            (finest <= 0).astype(np.uint8).tofile(path)
        inside = np.fromfile(path, dtype=np.bool_)
        levels, seconds = tube(accuracy, self.aircraft, grid(nodes), 5.0, times)
        found = read(grid(nodes), levels[1], np.array(grid(51).states).reshape(-1, 3)) <= 0
        return float((found != inside).sum() / inside.sum()), seconds

    def wells(self, accuracy: str, nodes: int) -> tuple[float, float]:
        points, exact = self.probes("wells")
        grid = box([-3, -3], [3, 3], (nodes, nodes), None)
        first, second = (
            ((grid.states - jnp.array(well)) ** 2).sum(-1) / 2
            for well in [(0.8, 0.3), (-0.7, -0.4)]
        )
        settings, end = hj.SolverSettings.with_accuracy(accuracy), jnp.minimum(first, second + 0.1)
        levels, seconds = solve(settings, self.free, grid, np.array([0.0, 1.0]), end)
        return float(np.abs(read(grid, levels[1], points, "cubic") - exact).mean()), seconds


def cheapest(
    name: str, attempt: Callable[[str, int], tuple[float, float]], sizes: Iterable[int], goal: float
) -> None:
    best, line = float("inf"), ""
    for accuracy in ACCURACIES:
        for nodes in sizes:
            error, seconds = attempt(accuracy, nodes)
            if error <= goal and seconds < best:
                best = seconds
                line = f"{name} hj_reachability({accuracy}) nodes={nodes} error={error:.3g} ms={seconds * 1e3:.1f}"
            if error <= goal or seconds > best:
                break
    print(line)


SIZES = {
    "integrator_time": [111, 121, 131, 141, 161, 201],
    "integrator_tube": [161, 181, 201, 221, 261, 321],
    "air3d": [26, 31, 36, 41, 46, 51],
    "wells": [61, 81, 101, 121, 161, 241],
}

if __name__ == "__main__":
    jax.config.update("jax_enable_x64", True)  # type: ignore[no-untyped-call, unused-ignore]
    problem = sys.argv[2]
    cheapest(
        problem, getattr(Problems(Path(sys.argv[1])), problem), SIZES[problem], float(sys.argv[3])
    )
