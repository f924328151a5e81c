/* GASP-CE as the paper's section 6.2 states it: every candidate at every support point, once for the best
 * value in hindsight and once for the risks. Bit i of a candidate's mask says that it takes random item i. */
#include <math.h>
#include <stddef.h>

enum { SQUARED, EXPONENTIAL, POWER, MOST_RANDOM = 32 };

static void advance(int r, int points, const double *values, int *digits, double *profits) {
    for (int i = r - 1; i >= 0; i--) {
        digits[i] = digits[i] + 1 < points ? digits[i] + 1 : 0;
        profits[i] = values[i * points + digits[i]];
        if (digits[i]) break;
    }
}

static inline double objective(int r, long long mask, double fixed, const double *profits) {
    for (int i = 0; i < r; i++)
        if (mask >> i & 1) fixed += profits[i];
    return fixed;
}

void gasp(int r, int points, const double *values, ptrdiff_t size, int count, const long long *masks,
          const double *fixed, double *best) {
    int digits[MOST_RANDOM] = {0};
    double profits[MOST_RANDOM];
    for (int i = 0; i < r; i++) profits[i] = values[i * points];
    for (ptrdiff_t s = 0; s < size; s++) {
        double top = -INFINITY;
        for (int c = 0; c < count; c++) {
            double value = objective(r, masks[c], fixed[c], profits);
            if (value > top) top = value;
        }
        best[s] = top;
        advance(r, points, values, digits, profits);
    }
}

void ce(int r, int points, const double *values, ptrdiff_t size, int count, const long long *masks,
        const double *fixed, const double *best, const double *probabilities, int regret, double parameter,
        double *risks) {
    for (int c = 0; c < count; c++) {
        int digits[MOST_RANDOM] = {0};
        double profits[MOST_RANDOM], risk = 0.0;
        for (int i = 0; i < r; i++) profits[i] = values[i * points];
        for (ptrdiff_t s = 0; s < size; s++) {
            double gap = best[s] - objective(r, masks[c], fixed[c], profits);
            double loss = regret == SQUARED       ? gap * gap
                          : regret == EXPONENTIAL ? exp(parameter * gap) - 1.0
                                                  : pow(gap, parameter);
            risk += probabilities[s] * loss;
            advance(r, points, values, digits, profits);
        }
        risks[c] = risk;
    }
}
