/* Inner loops of vectors.pyx. */

LOOP double NAME(dot)(const double *a, const double *b, ptrdiff_t n) {
    double sum = 0.0;
#pragma omp simd reduction(+ : sum)
    for (ptrdiff_t i = 0; i < n; i++) sum += a[i] * b[i];
    return sum;
}

LOOP void NAME(add_scaled)(double *out, const double *values, double factor, ptrdiff_t n) {
#pragma omp simd
    for (ptrdiff_t i = 0; i < n; i++) out[i] += factor * values[i];
}

/* out += factors @ matrix. Skips zero factors, and takes four rows at a time to save stores. */
LOOP void NAME(add_rows)(double *out, const double *matrix, const double *factors, ptrdiff_t count,
                         ptrdiff_t n) {
    const double *row[4];
    double f[4];
    int held = 0;
    for (ptrdiff_t k = 0; k < count; k++) {
        row[held] = matrix + k * n;
        f[held] = factors[k];
        held += factors[k] != 0.0;
        if (held == 4) {
            const double *a = row[0], *b = row[1], *c = row[2], *d = row[3];
            const double fa = f[0], fb = f[1], fc = f[2], fd = f[3];
#pragma omp simd
            for (ptrdiff_t i = 0; i < n; i++) out[i] += (fa * a[i] + fb * b[i]) + (fc * c[i] + fd * d[i]);
            held = 0;
        }
    }
    for (int k = 0; k < held; k++) NAME(add_scaled)(out, row[k], f[k], n);
}

/* Adds `values` to `total`, and returns their sum. */
LOOP double NAME(add_and_sum)(double *total, const double *values, ptrdiff_t n) {
    /* Four sums side by side, as each addition must wait for the last of its own. */
    NAME(vec) sums[4] = {}, value, own;
    double sum = 0.0, lanes[LANES];
    ptrdiff_t start = 0;
    for (; start + 4 * LANES <= n; start += 4 * LANES)
        for (int k = 0; k < 4; k++) {
            memcpy(&value, values + start + k * LANES, sizeof value);
            memcpy(&own, total + start + k * LANES, sizeof own);
            own += value, sums[k] += value;
            memcpy(total + start + k * LANES, &own, sizeof own);
        }
    value = (sums[0] + sums[1]) + (sums[2] + sums[3]);
    memcpy(lanes, &value, sizeof lanes);
    for (int k = 0; k < LANES; k++) sum += lanes[k];
    for (ptrdiff_t i = start; i < n; i++) {
        total[i] += values[i];
        sum += values[i];
    }
    return sum;
}
