/* Calls the library of embedded.rs. */
#include <assert.h>
#include <math.h>
#include <stdbool.h>
#include <stddef.h>

bool swing(double z[2], double frequency, double h, size_t steps);
double least_cost(double q0);

int main(void) {
    /* On the separatrix, q = 2 asin(tanh(2 t)). */
    double z[2] = {0.0, 4.0};
    assert(swing(z, 2.0, 0.01, 100));
    assert(fabs(z[0] - 2.0 * asin(tanh(2.0))) < 1e-12);
    assert(!swing(z, NAN, 0.01, 100));

    assert(fabs(least_cost(1.0) - (exp(3.0) - 1.0) / (exp(3.0) + 2.0)) < 1e-6);
    assert(isnan(least_cost(INFINITY)));
    return 0;
}
