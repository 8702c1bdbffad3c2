"""Solve the known-value problem with hj_reachability: WENO5 and third-order Runge-Kutta, on one core.

Prints the largest error on |q1| <= 2 and the best time for each grid. Compilation is not timed.
Usage: python grid.py CELLS_PER_AXIS...
"""

import os
import sys
import time
from typing import Any

if hasattr(os, "sched_setaffinity"):
    os.sched_setaffinity(0, {min(os.sched_getaffinity(0))})

import hj_reachability as hj
import jax
import jax.numpy as jnp
from jax import Array


def value(q0: Array, q1: Array) -> Array:
    return 2 - 2 * jnp.cos(q0) + 2 * jnp.sqrt(1 + q1**2) + jnp.sin(q0) * jnp.sin(q1) / 2


def state_cost(q0: Array, q1: Array) -> Array:
    v0 = 2 * jnp.sin(q0) + jnp.cos(q0) * jnp.sin(q1) / 2
    v1 = 2 * q1 / jnp.sqrt(1 + q1**2) + jnp.sin(q0) * jnp.cos(q1) / 2
    return v1**2 / 4 - v0 * q1 + v1 * jnp.sin(q0)


class KnownValue:
    """The minimised Hamiltonian in closed form, which this peer needs from its user."""

    def hamiltonian(self, q: Array, _time: Array, _value: Array, slope: Array) -> Array:
        drift = slope[0] * q[1] - slope[1] * jnp.sin(q[0])
        return drift - slope[1] ** 2 / 4 + state_cost(q[0], q[1])

    def partial_max_magnitudes(self, q: Array, _time: Array, _value: Array, slopes: Any) -> Array:
        low, high = (jnp.abs(jnp.sin(q[0]) + slope[1] / 2) for slope in (slopes.lo, slopes.hi))
        return jnp.array([jnp.abs(q[1]), jnp.maximum(low, high)])


def measure(cells: int) -> None:
    settings, dynamics = hj.SolverSettings.with_accuracy("very_high"), KnownValue()
    box = hj.sets.Box(jnp.array([-jnp.pi, -4.0]), jnp.array([jnp.pi, 4.0]))
    grid = hj.Grid.from_lattice_parameters_and_boundary_conditions(
        box, (cells, cells + 1), periodic_dims=0
    )
    exact = value(grid.states[..., 0], grid.states[..., 1])
    times = []
    for _ in range(4):
        begin = time.perf_counter()
        found = hj.step(settings, dynamics, grid, 0.0, exact, -1.0, progress_bar=False)
        found.block_until_ready()
        times.append(time.perf_counter() - begin)
    error = jnp.max(jnp.where(jnp.abs(grid.states[..., 1]) <= 2, jnp.abs(found - exact), 0))
    print(f"known_value hj_reachability cells={cells} error={error:.3g} ms={min(times) * 1e3:.1f}")


if __name__ == "__main__":
    jax.config.update("jax_enable_x64", True)  # type: ignore[no-untyped-call, unused-ignore]
    for argument in sys.argv[1:]:
        measure(int(argument))
