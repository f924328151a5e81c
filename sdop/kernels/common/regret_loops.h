/* Inner loops of regret.pyx. The C library's exp, log and pow do not vectorise, so these are ours;
 * they are good to a few units in the last place. */

INLINE TARGET double NAME(from_bits)(uint64_t bits) {
    double value;
    memcpy(&value, &bits, sizeof value);
    return value;
}

INLINE TARGET uint64_t NAME(to_bits)(double value) {
    uint64_t bits;
    memcpy(&bits, &value, sizeof bits);
    return bits;
}

/* exp(x) - minus, for x <= 709 and minus 0 or 1: x = k log 2 + t, and Taylor's series in t. */
INLINE TARGET double NAME(exp_minus)(double x, double minus) {
    const double rounder = 6755399441055744.0 + 1023.0; /* leaves k + 1023 in the lowest bits */
    double held = x < -700.0 ? -700.0 : x;
    double shifted = held * 1.4426950408889634 + rounder, k = shifted - rounder;
    double t = (held - k * 0.6931471803691238) - k * 1.9082149292705877e-10, t2 = t * t;
    double even = 1. / 2 + t2 * (1. / 24 + t2 * (1. / 720 + t2 * (1. / 40320 + t2 * (1. / 3628800
                  + t2 * (1. / 479001600)))));
    double odd = 1. / 6 + t2 * (1. / 120 + t2 * (1. / 5040 + t2 * (1. / 362880 + t2 * (1. / 39916800
                 + t2 * (1. / 6227020800.)))));
    double scale = NAME(from_bits)(NAME(to_bits)(shifted) << 52);
    scale = x < -700.0 ? 0.0 : scale;
    return scale * (t + t2 * (even + t * odd)) + (scale - minus);
}

/* log(x) for normal x > 0: x = 2^k m with m near 1, and the series of artanh((m - 1) / (m + 1)). */
INLINE TARGET double NAME(logarithm)(double x) {
    const uint64_t one = 0x3ff0000000000000, root_half = 0x3fe6a09e667f3bcd;
    uint64_t bits = NAME(to_bits)(x) + (one - root_half);
    double k = NAME(from_bits)(0x4330000000000000 | bits >> 52) - (4503599627370496.0 + 1023.0);
    double m = NAME(from_bits)((bits & 0x000fffffffffffff) + root_half);
    double s = (m - 1.0) / (m + 1.0), z = s * s, z2 = z * z;
    double even = 1. / 3 + z2 * (1. / 7 + z2 * (1. / 11 + z2 * (1. / 15 + z2 * (1. / 19))));
    double odd = 1. / 5 + z2 * (1. / 9 + z2 * (1. / 13 + z2 * (1. / 17 + z2 * (1. / 21))));
    return k * 0.6931471805599453 + 2.0 * (s + s * z * (even + z * odd));
}

LOOP double NAME(top_and_mass)(const double *gaps, const double *weights, ptrdiff_t n, double *mass) {
    double top = 0.0, sum = 0.0;
#pragma omp simd reduction(max : top) reduction(+ : sum)
    for (ptrdiff_t i = 0; i < n; i++) {
        top = gaps[i] > top ? gaps[i] : top;
        sum += weights[i];
    }
    *mass = sum;
    return top;
}

LOOP void NAME(scale)(double *values, double factor, ptrdiff_t n) {
#pragma omp simd
    for (ptrdiff_t i = 0; i < n; i++) values[i] *= factor;
}

#undef POWER_LOOP
#define POWER_LOOP(lowered)                                                                      \
    _Pragma("omp simd reduction(+ : sum)") for (ptrdiff_t i = 0; i < n; i++) {                   \
        double t = gaps[i] * unit;                                                               \
        slopes[i] = weights[i] * (lowered);                                                      \
        sum += slopes[i] * t;                                                                    \
    }

/* With t = gap * unit: slopes = weight * t^(p-1); returns the sum of weight * t^p. */
LOOP double NAME(power_sum)(const double *gaps, const double *weights, double *slopes, ptrdiff_t n,
                            double unit, double p) {
    double sum = 0.0;
    if (p == 1.0) {
        POWER_LOOP(1.0)
    } else if (p == 2.0) {
        POWER_LOOP(t)
    } else if (p == 3.0) {
        POWER_LOOP(t * t)
    } else if (p == 1.5) {
        POWER_LOOP(sqrt(t))
    } else {
        POWER_LOOP((t > 1e-300 ? 1.0 : 0.0)
                   * NAME(exp_minus)((p - 1.0) * NAME(logarithm)(t > 1e-300 ? t : 1.0), 0.0))
    }
    return sum;
}

/* With e = exp(rate * (gap - origin)): slopes = weight * e; returns the sum of weight * (e - minus). */
LOOP double NAME(exponential_sum)(const double *gaps, const double *weights, double *slopes, ptrdiff_t n,
                                  double rate, double origin, double minus) {
    double sum = 0.0;
#pragma omp simd reduction(+ : sum)
    for (ptrdiff_t i = 0; i < n; i++) {
        double term = weights[i] * NAME(exp_minus)(rate * (gaps[i] - origin), minus);
        slopes[i] = term + minus * weights[i];
        sum += term;
    }
    return sum;
}

/* log(1 + gap), with the digits that 1 + gap rounds away put back. */
LOOP void NAME(log_of_one_plus)(const double *gaps, double *out, ptrdiff_t n) {
#pragma omp simd
    for (ptrdiff_t i = 0; i < n; i++) {
        double sum = 1.0 + gaps[i];
        out[i] = NAME(logarithm)(sum) + (gaps[i] - (sum - 1.0)) / sum;
    }
}

/* The weight of the gaps above a level; `at` gets the weight of those equal to it. */
LOOP double NAME(mass_above)(const double *gaps, const double *weights, ptrdiff_t n, double level,
                             double *at) {
    double above = 0.0, equal = 0.0;
#pragma omp simd reduction(+ : above, equal)
    for (ptrdiff_t i = 0; i < n; i++) {
        double weight = weights[i];
        above += gaps[i] > level ? weight : 0.0;
        equal += gaps[i] == level ? weight : 0.0;
    }
    *at = equal;
    return above;
}

/* slopes = weight * (`above` over the level, `at` on it, 0 under it); returns the sum of slopes * gaps. */
LOOP double NAME(tail_sum)(const double *gaps, const double *weights, double *slopes, ptrdiff_t n,
                           double level, double above, double at) {
    double sum = 0.0;
#pragma omp simd reduction(+ : sum)
    for (ptrdiff_t i = 0; i < n; i++) {
        slopes[i] = weights[i] * (gaps[i] > level ? above : gaps[i] == level ? at : 0.0);
        sum += slopes[i] * gaps[i];
    }
    return sum;
}
