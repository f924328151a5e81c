/* Inner loops of _core.pyx. With `product`, tables hold exponentials and a step multiplies. */
#ifndef MOVE
#define MOVE(value, step) (product ? (value) * (step) : (value) + (step))
#endif

/* out = max(kept, flipped + step): one axis fixed at one value. */
LOOP void NAME(fold)(double *out, const double *kept, const double *flipped, double step, ptrdiff_t n,
                     int product) {
    const double scale = product ? step : 1.0, shift = product ? 0.0 : step;
#pragma omp simd
    for (ptrdiff_t i = 0; i < n; i++) {
        double moved = flipped[i] * scale + shift;
        out[i] = kept[i] > moved ? kept[i] : moved;
    }
}

/* The same with a step of its own in each of the n lanes, for `count` pairs of table rows. */
LOOP void NAME(fold_lanes)(double *table, const double *steps, ptrdiff_t count, ptrdiff_t n) {
    for (ptrdiff_t k = 0; k < count; k++) {
        double *kept = table + k * n;
        const double *flipped = table + (k + count) * n;
#pragma omp simd
        for (ptrdiff_t i = 0; i < n; i++) {
            double moved = flipped[i] + steps[i];
            kept[i] = kept[i] > moved ? kept[i] : moved;
        }
    }
}

/* The mirror of a fold: add one value's sums to the kept and the flipped half. */
LOOP void NAME(unfold)(double *kept, double *flipped, const double *sums, double keep, double flip,
                       ptrdiff_t n) {
#pragma omp simd
    for (ptrdiff_t i = 0; i < n; i++) {
        kept[i] += keep * sums[i];
        flipped[i] += flip * sums[i];
    }
}

/* Folds and unfolds two axes in registers, for two vectors of points. in[v] is a table of four classes;
 * total[v] gets their four sums, and that of the squares. */
INLINE TARGET void NAME(pair)(NAME(vec) in[2][4], NAME(vec) total[2][5], const Axis one, const Axis two,
                              const int product) {
    typedef NAME(vec) vec;
    const vec zero = {0};
    for (int v = 0; v < 2; v++)
        for (int part = 0; part < 5; part++) total[v][part] = zero;
    for (ptrdiff_t j = 0; j < one.size; j++) {
        vec kept[2], flipped[2], plain[2], tilted[2], square[2];
        for (int v = 0; v < 2; v++) {
            kept[v] = VMAX(in[v][0], MOVE(in[v][2], one.steps[j]));
            flipped[v] = VMAX(in[v][1], MOVE(in[v][3], one.steps[j]));
            plain[v] = tilted[v] = square[v] = zero;
        }
        for (ptrdiff_t k = 0; k < two.size; k++)
            for (int v = 0; v < 2; v++) {
                vec best = VMAX(kept[v], MOVE(flipped[v], two.steps[k]));
                plain[v] += best * two.keep[k];
                tilted[v] += best * two.flip[k];
                if (!product) square[v] += best * best * two.keep[k];
            }
        for (int v = 0; v < 2; v++) {
            total[v][0] += plain[v] * one.keep[j];
            total[v][1] += tilted[v] * one.keep[j];
            total[v][2] += plain[v] * one.flip[j];
            total[v][3] += tilted[v] * one.flip[j];
            if (!product) total[v][4] += square[v] * one.keep[j];
        }
    }
}

/* The last two or three outer axes, without writing a row between them: passes over rows would miss the
 * first cache. Rows are n long, n a multiple of 2 LANES. */
INLINE TARGET void NAME(leaf_of)(const double *table, double *sums, double *squares, double weight,
                                 ptrdiff_t n, const Axis *axes, int count, const int product) {
    typedef NAME(vec) vec;
    const ptrdiff_t row = n / LANES;
    const vec zero = {0};
    const Axis top = axes[0], one = axes[count - 2], two = axes[count - 1];
    for (ptrdiff_t i = 0; i < row; i += 2) {
        const vec *from = (const vec *)table + i;
        vec in[2][4], total[2][5], *to = (vec *)sums + i, *square = (vec *)squares + i;
        for (int part = 0; part < 1 << count; part++) to[part * row] = to[part * row + 1] = zero;
        for (ptrdiff_t h = 0; h < (count == 3 ? top.size : 1); h++) {
            for (int v = 0; v < 2; v++)
                for (int part = 0; part < 4; part++) {
                    in[v][part] = from[part * row + v];
                    if (count == 3)
                        in[v][part] = VMAX(in[v][part], MOVE(from[(4 + part) * row + v], top.steps[h]));
                }
            NAME(pair)(in, total, one, two, product);
            const double keep = count == 3 ? top.keep[h] : 1.0, flip = top.flip[h];
            for (int v = 0; v < 2; v++) {
                for (int part = 0; part < 4; part++) {
                    to[part * row + v] += total[v][part] * keep;
                    if (count == 3) to[(4 + part) * row + v] += total[v][part] * flip;
                }
                if (!product) square[v] += total[v][4] * (weight * keep);
            }
        }
    }
}

LOOP void NAME(leaf)(const double *table, double *sums, double *squares, double weight, ptrdiff_t n,
                     const Axis *axes, int count, int product) {
    if (product)
        NAME(leaf_of)(table, sums, squares, weight, n, axes, count, 1);
    else
        NAME(leaf_of)(table, sums, squares, weight, n, axes, count, 0);
}

/* The last outer axis where each point has a probability of its own. Rows are `stride` apart. */
LOOP void NAME(weighted_leaf)(const double *table, double *sums, double *squares, const double *weights,
                              ptrdiff_t n, ptrdiff_t stride, const Axis *axis, int product) {
    memset(sums, 0, 2 * stride * sizeof(double));
    for (ptrdiff_t k = 0; k < axis->size; k++, weights += n) {
        const double scale = product ? axis->steps[k] : 1.0, shift = product ? 0.0 : axis->steps[k];
        const double flip = axis->flip[k];
#pragma omp simd
        for (ptrdiff_t i = 0; i < n; i++) {
            double moved = table[stride + i] * scale + shift;
            double best = table[i] > moved ? table[i] : moved;
            double share = best * weights[i];
            sums[i] += share;
            sums[stride + i] += share * flip;
            squares[i] += share * best;
        }
    }
}

/* A plan's gaps from the mean plan's; rounding noise and impossible points become 0. */
LOOP void NAME(shift_gaps)(double *out, const double *mean_plan, const double *moves, const double *weights,
                           double constant, double noise, ptrdiff_t n) {
#pragma omp simd
    for (ptrdiff_t i = 0; i < n; i++) {
        double gap = mean_plan[i] + (constant + moves[i]);
        out[i] = (gap > noise + 2e-15 * mean_plan[i]) & (weights[i] > 0.0) ? gap : 0.0;
    }
}

LOOP double NAME(sum_of)(const double *values, ptrdiff_t n) {
    double sum = 0.0;
#pragma omp simd reduction(+ : sum)
    for (ptrdiff_t i = 0; i < n; i++) sum += values[i];
    return sum;
}
