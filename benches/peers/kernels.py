"""Time the derivative kernels that CasADi generates as C, compiled with -O3 -march=native.

Each kernel returns the gradient and the upper triangle of the Hessian of one Hamiltonian in all
its arguments. Prints the instruction count, the best time of a call, and the sum of the results
at the first point, by which the benchmark checks that both sides compute the same thing.
Usage: python kernels.py PROBLEM...
"""

import subprocess
import sys
import tempfile
from pathlib import Path

import casadi as ca
from control import PROBLEMS

HARNESS = """
#include <stdio.h>
#include <time.h>
int kernel(const double**, double**, long long*, double*, int);
static double x[256][64], gradient[64], hessian[4096], work[100000];
int main(void) {
    double best = 1e9, sum = 0;
    double* out[2] = {gradient, hessian};
    for (int k = 0; k < 256; k++)
        for (int i = 0; i < 64; i++) x[k][i] = 0.1 + ((k * 31 + i * 17) % 97) / 97.0;
    for (double spent = 0; spent < 4e9;) {
        struct timespec a, b;
        clock_gettime(CLOCK_MONOTONIC, &a);
        for (int k = 2047; k >= 0; k--) {
            const double* in[1] = {x[k % 256]};
            kernel(in, out, 0, work, 0);
        }
        clock_gettime(CLOCK_MONOTONIC, &b);
        double ns = ((b.tv_sec - a.tv_sec) * 1e9 + (b.tv_nsec - a.tv_nsec)) / 2048;
        if (ns < best) best = ns;
        spent += 2048 * ns;
    }
    for (int i = 0; i < 64; i++) sum += gradient[i];
    for (int i = 0; i < 4096; i++) sum += hessian[i];
    printf("ns=%.1f sum=%.17g", best, sum);
}
"""


def double_pendulum() -> tuple[ca.SX, ca.SX]:
    """The arguments (q, p), and q·p + 0.01 H."""
    z = ca.SX.sym("z", 4)
    q, p = z[:2], z[2:]
    c = ca.cos(q[0] - q[1])
    kinetic = (p[0] ** 2 + 2 * p[1] ** 2 - 2 * p[0] * p[1] * c) / (2 * (2 - c * c))
    return z, ca.dot(q, p) + 0.01 * (kinetic - 2 * ca.cos(q[0]) - ca.cos(q[1]))


def control_hamiltonian(name: str) -> tuple[ca.SX, ca.SX]:
    """The arguments (q, p, u), and p·f - C."""
    problem = PROBLEMS[name]
    n, m = len(problem.start), len(problem.guess)
    z = ca.SX.sym("z", 2 * n + m)
    q, p, u = z[:n], z[n : 2 * n], z[2 * n :]
    return z, ca.dot(p, problem.step(q, u)) - problem.cost(q, u)


def measure(z: ca.SX, hamiltonian: ca.SX) -> str:
    """Generates, compiles and runs the kernel."""
    hessian, gradient = ca.hessian(ca.cse(hamiltonian), z)
    kernel = ca.Function("kernel", [z], [gradient, ca.triu(hessian)], {"cse": True})
    with tempfile.TemporaryDirectory() as folder:
        generator = ca.CodeGenerator("kernel.c")
        generator.add(kernel)
        generator.generate(folder + "/")
        Path(folder, "main.c").write_text(HARNESS)
        flags = ["-O3", "-march=native", "-fno-math-errno"]
        command = ["gcc", *flags, "kernel.c", "main.c", "-lm", "-o", "run"]
        subprocess.run(command, cwd=folder, check=True)
        timing = subprocess.check_output(["./run"], cwd=folder, text=True)
    return f"instructions={kernel.n_instructions()} {timing}"


def main() -> None:
    """Measures each problem on the command line."""
    for name in sys.argv[1:]:
        case = control_hamiltonian(name) if name in PROBLEMS else double_pendulum()
        print(f"{name} casadi {measure(*case)}", flush=True)


if __name__ == "__main__":
    main()
