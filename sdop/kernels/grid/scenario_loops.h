/* Inner loops of scenarios.pyx. */

/* out += factors @ (matrix - origin), subtracting first so that large common parts cancel exactly. */
LOOP void NAME(add_deviations)(double *out, const double *matrix, const double *origin, const double *factors,
                               ptrdiff_t count, ptrdiff_t n) {
    for (ptrdiff_t k = 0; k < count; k++, matrix += n) {
        const double factor = factors[k];
        if (factor == 0.0) continue;
#pragma omp simd
        for (ptrdiff_t i = 0; i < n; i++) out[i] += factor * (matrix[i] - origin[i]);
    }
}

LOOP void NAME(widen)(double *low, double *high, const double *matrix, ptrdiff_t count, ptrdiff_t n) {
    for (ptrdiff_t k = 0; k < count; k++, matrix += n) {
#pragma omp simd
        for (ptrdiff_t i = 0; i < n; i++) {
            const double value = matrix[i], least = low[i], most = high[i];
            low[i] = value < least ? value : least;
            high[i] = value > most ? value : most;
        }
    }
}

/* A dynamic program for ROWS rows side by side. A step is (element, to, from, length): each of the `length`
 * states from `to` on may be reached from its mate after `from` by taking the element. Aligned to 64 bytes. */
#define ROWS 8
LOOP void NAME(recur)(double *states, const double *gains, const ptrdiff_t *steps, ptrdiff_t count) {
    typedef NAME(vec) vec;
    enum { PARTS = ROWS / LANES };
    for (; count--; steps += 4) {
        vec gain[PARTS], *to = (vec *)states + steps[1] * PARTS;
        const vec *from = (const vec *)states + steps[2] * PARTS;
        for (int v = 0; v < PARTS; v++) gain[v] = ((const vec *)gains)[steps[0] * PARTS + v];
        /* Downwards, so that no state takes the element twice. */
#pragma GCC unroll 4
        for (ptrdiff_t k = (steps[3] - 1) * PARTS; k >= 0; k -= PARTS)
            for (int v = 0; v < PARTS; v++) to[k + v] = VMAX(to[k + v], from[k + v] + gain[v]);
    }
}
