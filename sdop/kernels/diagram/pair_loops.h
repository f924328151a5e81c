/* Inner loops of meet_in_middle.pyx. */

/* Pairs one atom with n others, and returns the pairs' weight. None gets less than `least`. */
LOOP double NAME(pair_row)(double *gaps, double *weights, const double *sums, const double *masses, double gap,
                           double mass, double least, ptrdiff_t n) {
    double sum = 0.0;
#pragma omp simd reduction(+ : sum)
    for (ptrdiff_t i = 0; i < n; i++) {
        const double weight = mass * masses[i];
        gaps[i] = gap + sums[i];
        weights[i] = weight > least ? weight : least;
        sum += weights[i];
    }
    return sum;
}
