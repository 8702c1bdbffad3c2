"""Solve Gymnasium's pendulum by plain value iteration, compiled by Numba.

It interpolates linearly, enumerates the controls, tabulates their steps once, and updates in place
in alternating order. It prints the shortest time that meets the error over a range of grids, controls
and tolerances. `pendulum.f64` in the folder has rows of a point and its reference value.

Usage: python value_iteration.py FOLDER ERROR
"""

import itertools
import sys
import time
from pathlib import Path

import numpy as np
from numba import njit
from numpy.typing import NDArray

Floats = NDArray[np.float64]
DISCOUNT = 0.99


@njit(inline="always", fastmath=True)  # type: ignore[misc, untyped-decorator, unused-ignore]
def read(values: Floats, angle: float, speed: float) -> float:
    """The bilinear interpolant, at coordinates in cells."""
    i, j = int(angle), min(int(speed), values.shape[1] - 2)
    s, t, after = angle - i, speed - j, i + 1 if i + 1 < values.shape[0] else 0
    near = values[i, j] + t * (values[i, j + 1] - values[i, j])
    far = values[after, j] + t * (values[after, j + 1] - values[after, j])
    return float(near + s * (far - near))


@njit(fastmath=True)  # type: ignore[misc, untyped-decorator, unused-ignore]
def solve(cells: int, controls: int, tolerance: float) -> Floats:
    nodes = cells * (cells + 1)
    steps = np.empty((nodes, controls, 3))
    for node in range(nodes):
        angle = -np.pi + 2 * np.pi * (node // (cells + 1)) / cells
        speed = -8 + 16 * (node % (cells + 1)) / cells
        for c in range(controls):
            u = -2 + 4 * c / (controls - 1)
            after = min(max(speed + 0.05 * (15 * np.sin(angle) + 3 * u), -8.0), 8.0)
            steps[node, c, 0] = (
                (angle + 0.05 * after + np.pi) / (2 * np.pi) * cells + cells
            ) % cells
            steps[node, c, 1] = (after + 8) / 16 * cells
            steps[node, c, 2] = angle**2 + 0.1 * speed**2 + 0.001 * u**2
    values = np.zeros((cells, cells + 1))
    flat, change, backwards = values.reshape(nodes), np.inf, True
    while change > tolerance * (1 - DISCOUNT):
        change = 0.0
        for place in range(nodes):
            node, least = nodes - 1 - place if backwards else place, 1e300
            for c in range(controls):
                future = read(values, steps[node, c, 0], steps[node, c, 1])
                least = min(least, steps[node, c, 2] + DISCOUNT * future)
            change, flat[node] = max(change, abs(least - flat[node])), least
        backwards = not backwards
    return values


def attempt(probes: Floats, cells: int, controls: int, tolerance: float) -> tuple[float, float]:
    """The shortest of three times, and the mean error."""
    times = []
    for _ in range(3):
        begin = time.perf_counter()
        values = solve(cells, controls, tolerance)
        times.append(time.perf_counter() - begin)
    errors = [
        abs(read(values, (angle + np.pi) / (2 * np.pi) * cells, (speed + 8) / 16 * cells) - exact)
        for angle, speed, exact in probes
    ]
    return min(times), float(np.mean(errors))


def main(folder: Path, goal: float) -> None:
    probes = np.fromfile(folder / "pendulum.f64").reshape(-1, 3)
    settings = itertools.product([192, 224, 256, 288], [3, 5], [1.0, 30.0])
    results = [(*attempt(probes, *setting), setting[0]) for setting in settings]
    seconds, error, cells = min(result for result in results if result[1] <= goal)
    print(f"pendulum value_iteration nodes={cells} error={error:.3g} ms={seconds * 1e3:.1f}")


if __name__ == "__main__":
    main(Path(sys.argv[1]), float(sys.argv[2]))
