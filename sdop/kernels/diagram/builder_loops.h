/* Inner loops of builder.pyx. */
#ifndef LARGER
#define LARGER(a, b) ((a) > (b) ? (a) : (b))
#endif

/* One axis of the max-plus pass, on a pair of vectors without and with its flip. */
#undef EXCHANGE
#define EXCHANGE(kept, flipped, low, high)                \
    {                                                     \
        const NAME(vec) before = kept;                    \
        kept = VMAX(before, flipped + low);               \
        flipped = VMAX(flipped, before - high);           \
    }

/* out[y] = the maximum of values[k] + (lows of the bits that only places[k] has) - (highs of those that only
 * y has), over the k that agree with y in bit 0. There are at least three bits, and `out` is aligned. */
LOOP void NAME(best_competitors)(double *out, int bits, const uint32_t *places, const double *values,
                                 ptrdiff_t count, const double *lows, const double *highs) {
    typedef NAME(vec) vec;
    const ptrdiff_t size = ((ptrdiff_t)1 << bits) / LANES, group = 8 / LANES;
    const vec zero = {0};
    vec *cells = (vec *)out;
    /* The lowest bits lie within a vector, so each entry is spread over them as it is put in. */
    alignas(64) static const double
        sides[2][8] = {{0, -INFINITY, 0, -INFINITY, 0, -INFINITY, 0, -INFINITY},
                       {-INFINITY, 0, -INFINITY, 0, -INFINITY, 0, -INFINITY, 0}},
        has[2][8] = {{0, 0, 1, 1, 0, 0, 1, 1}, {0, 0, 0, 0, 1, 1, 1, 1}};
    vec near[4][8 / LANES];
    for (int i = 0; i < group; i++) {
        const vec one = ((const vec *)has[0])[i], two = ((const vec *)has[1])[i];
        const vec first[2] = {one * -highs[1], (1.0 - one) * lows[1]};
        const vec second[2] = {two * -highs[2], (1.0 - two) * lows[2]};
        for (int k = 0; k < 4; k++) near[k][i] = first[k & 1] + second[k >> 1];
    }
    for (ptrdiff_t i = 0; i < size; i++) cells[i] = zero - INFINITY;
    for (ptrdiff_t k = 0; k < count; k++) {
        vec *to = cells + (places[k] >> 3) * group;
        const vec *move = near[places[k] >> 1 & 3], *side = (const vec *)sides[places[k] & 1];
        for (int i = 0; i < group; i++) to[i] = VMAX(to[i], move[i] + side[i] + values[k]);
    }
    int bit = 3;
    ptrdiff_t apart = group;
    for (; bit + 1 < bits; bit += 2, apart *= 4) {
        const double low = lows[bit], high = highs[bit], next_low = lows[bit + 1], next_high = highs[bit + 1];
        for (vec *part = cells; part < cells + size; part += 4 * apart)
            for (ptrdiff_t i = 0; i < apart; i++) {
                vec a = part[i], b = part[apart + i], c = part[2 * apart + i], d = part[3 * apart + i];
                EXCHANGE(a, b, low, high)
                EXCHANGE(c, d, low, high)
                EXCHANGE(a, c, next_low, next_high)
                EXCHANGE(b, d, next_low, next_high)
                part[i] = a, part[apart + i] = b, part[2 * apart + i] = c, part[3 * apart + i] = d;
            }
    }
    if (bit < bits) {
        const double low = lows[bit], high = highs[bit];
        for (ptrdiff_t i = 0; i < apart; i++) EXCHANGE(cells[i], cells[apart + i], low, high)
    }
}

/* Takes one bit out of each place. */
LOOP void NAME(drop_bit)(uint32_t *places, ptrdiff_t count, int bit) {
    const uint32_t below = ((uint32_t)1 << bit) - 1;
#pragma omp simd
    for (ptrdiff_t k = 0; k < count; k++) places[k] = (places[k] & below) | (places[k] >> 1 & ~below);
}

/* Folds the pairs, whose rows are `stride` apart: kept, flipped, and the best competitor of each. Writes the
 * entries that none beats by more than `margin`, and returns their number. Their hash ignores the digits
 * that adding `coarse` rounds away. Most tables are short, so one scalar loop beats several vector ones. */
LOOP ptrdiff_t NAME(fold_live)(double *values, uint32_t *flips, uint64_t *hash, const double *pairs,
                               const uint32_t *rests, ptrdiff_t count, ptrdiff_t stride, double keep,
                               double flip, double margin, double coarse) {
    ptrdiff_t kept = 0;
    uint64_t sum = 0;
    for (ptrdiff_t k = 0; k < count; k++) {
        const double own = LARGER(pairs[k] + keep, pairs[stride + k] + flip), rounded = coarse - own;
        const double other = LARGER(pairs[2 * stride + k] + keep, pairs[3 * stride + k] + flip);
        const uint64_t live = own + margin >= other, rest = rests[k];
        uint64_t bits;
        memcpy(&bits, &rounded, sizeof bits);
        bits = (bits ^ rest << 30) * 0x9e3779b97f4a7c15u;
        sum += (bits ^ bits >> 29) & (0 - live);
        values[kept] = own;
        flips[kept] = (uint32_t)rest;
        kept += live;
    }
    *hash = sum * 0x9e3779b97f4a7c15u;
    return kept;
}
