/* Inner loops of dual_simplex.pyx. A line of the tableau has `stride` cells, a multiple of 4, padded with zeros. */

LOOP double NAME(squares)(const double *row, ptrdiff_t stride) {
    double sum[4] = {0.0, 0.0, 0.0, 0.0};
    for (ptrdiff_t k = 0; k < stride; k += 4) {
#pragma omp simd
        for (int v = 0; v < 4; v++) sum[v] += row[k + v] * row[k + v];
    }
    return (sum[0] + sum[1]) + (sum[2] + sum[3]);
}

/* Put `source`, which gives the variable that enters at `column`, in place of that variable in the lines
 * `before`. The results go to the `changed` of `lines`, which may be the same. */
LOOP void NAME(substitute)(double *const *lines, const int *changed, double *const *before, ptrdiff_t count,
                           const double *__restrict source, ptrdiff_t column, ptrdiff_t stride) {
    for (ptrdiff_t i = 0; i < count; i++) {
        double *out = lines[changed[i]];
        const double *old = before[i], factor = old[column];
        for (ptrdiff_t k = 0; k < stride; k += 4) {
#pragma omp simd
            for (int v = 0; v < 4; v++) out[k + v] = old[k + v] + factor * source[k + v];
        }
        out[column] = factor * source[column];
    }
}

/* The dual step at which each column would enter; inf if it never would. Adding `tie` to each reduced cost
 * makes the largest pivot the first among equals. A soft row can also enter by going past its bound. */
LOOP void NAME(ratios)(const double *row, double sign, const double *sides, const double *reduced,
                       const double *penalties, double tie, double min_pivot, double *out, ptrdiff_t stride) {
#pragma omp simd
    for (ptrdiff_t k = 0; k < stride; k++) {
        const double entry = sign * sides[k] * row[k], cost = sides[k] * reduced[k], size = fabs(entry);
        const double other = penalties[k] - cost, room = entry > 0.0 ? cost : other;
        const double ratio = ((room > 0.0 ? room : 0.0) + tie) / size;
        out[k] = size > min_pivot ? ratio : INFINITY;
    }
}

/* The place of the least value, or -1 if all are inf. */
LOOP ptrdiff_t NAME(argmin)(const double *values, ptrdiff_t stride) {
    double low[4] = {INFINITY, INFINITY, INFINITY, INFINITY};
    for (ptrdiff_t k = 0; k < stride; k += 4) {
#pragma omp simd
        for (int v = 0; v < 4; v++) low[v] = values[k + v] < low[v] ? values[k + v] : low[v];
    }
    int lane = low[1] < low[0], other = 2 + (low[3] < low[2]);
    lane = low[other] < low[lane] ? other : lane;
    if (low[lane] == INFINITY) return -1;
    ptrdiff_t k = lane;
    while (values[k] != low[lane]) k += 4;
    return k;
}

/* The minimum of costs @ x in a box. Also gives the sum of the terms' sizes. */
LOOP double NAME(box_minimum)(const double *costs, const double *lower, const double *upper, ptrdiff_t n,
                              double *size) {
    double sum = 0.0, total = 0.0;
#pragma omp simd reduction(+ : sum, total)
    for (ptrdiff_t j = 0; j < n; j++) {
        const double low = lower[j], high = upper[j], term = costs[j] * (costs[j] > 0.0 ? low : high);
        sum += term;
        total += fabs(term);
    }
    *size = total;
    return sum;
}
