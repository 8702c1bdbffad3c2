"""Solve a discrete algebraic Riccati equation with SciPy, on one thread.

Prints the best time, in seconds, and the trace of the solution.
Usage: python regulator.py STATES CONTROLS
"""

import os
import sys
import timeit

os.environ["OPENBLAS_NUM_THREADS"] = "1"

import numpy as np
from scipy.linalg import solve_discrete_are


def main() -> None:
    """Build the system of benches/hamilton_jacobi.rs, and time its solution."""
    n, m = map(int, sys.argv[1:])
    i, j = np.indices((n, n + m))
    entries = np.sin(1 + 3 * i * i + 7 * j * j + i * j) / 10
    problem = (np.eye(n) + entries[:, :n], entries[:, n:], np.eye(n), np.eye(m))
    time = min(timeit.repeat(lambda: solve_discrete_are(*problem), number=1, repeat=300))
    print(f"regulator scipy time={time} trace={np.trace(solve_discrete_are(*problem))}")


if __name__ == "__main__":
    main()
