"""Dense simplex tableaux for a branch and bound: the rows, the bounds, and a tableau for each depth.

A node needs a few pivots on a few dozen rows, some microseconds in all. To keep the tableau that small, a row
is in it only while it matters, fixed variables leave it, and a level copies only the lines that it changes.
The variables are x (0..n-1) and each stored row's activity (n + slot). The .pxd file gives the layout.
"""

from libc.math cimport INFINITY, fabs
from libc.stdint cimport uintptr_t
from libc.string cimport memset

from sdop.kernels.common.vectors cimport add_scaled, dot


cdef int make_room(Tableau *level, Py_ssize_t rows) except -1 nogil:
    if <Py_ssize_t> level.basic.size() < rows:
        rows += rows // 4 + 8
        level.lines.resize(rows)
        level.own.resize(rows)
        level.basic.resize(rows)
        level.age.resize(rows)
        level.values.resize(rows)
        level.lower.resize(rows)
        level.upper.resize(rows)
        level.norms.resize(rows)


cdef void free_lines(Tableau *level) noexcept nogil:
    level.rows = level.block = level.used = 0
    level.spare.clear()


cdef int set_width(Tableau *level, Py_ssize_t width) except -1 nogil:
    cdef Py_ssize_t k
    level.width, level.stride = width, (width + 3 & ~3) if width else 4
    if <Py_ssize_t> level.nonbasic.size() < level.stride:
        level.nonbasic.resize(level.stride)
        level.reduced.resize(level.stride)
        level.sides.resize(level.stride)
        level.at.resize(level.stride)
        level.penalties.resize(level.stride)
    for k in range(width, level.stride):
        level.reduced[k] = level.sides[k] = 0.0


cdef class TableauStack:
    def __init__(self, const double[::1] lower, const double[::1] upper):
        cdef Py_ssize_t j
        self.n = lower.shape[0]
        for j in range(self.n):
            self.lower.push_back(lower[j])
            self.upper.push_back(upper[j])
            self.magnitude.push_back(max(fabs(lower[j]), fabs(upper[j])))
        self.costs.resize(self.n)
        self.point.resize(self.n)
        self.place.assign(self.n, OUTSIDE)
        self.levels.resize(1)
        self.now = &self.levels[0]
        self.purge_at = 256

    cdef Py_ssize_t new_row(self, const int *columns, const double *values, Py_ssize_t count, double lower,
                            double upper, double penalty) except -1 nogil:
        """Store a row, dense if `columns` is NULL, and return its slot. `activate` it before the next."""
        cdef Py_ssize_t slot, k
        if self.free_slots.empty() and <Py_ssize_t> self.store.size() >= self.permanent + self.purge_at:
            self.purge()
        if self.free_slots.empty():
            slot = self.store.size()
            self.store.resize(slot + 1)
            self.place.push_back(OUTSIDE)
        else:
            slot = self.free_slots.back()
            self.free_slots.pop_back()
        cdef Row *row = &self.store[slot]
        row.lower, row.upper, row.penalty, row.magnitude, row.tag = lower, upper, penalty, 0.0, -1
        row.dense, row.alive = columns == NULL, True
        row.values.assign(values, values + count)
        if not row.dense:
            row.columns.assign(columns, columns + count)
        for k in range(count):
            row.magnitude += fabs(values[k]) * self.magnitude[k if row.dense else columns[k]]
        return slot

    cdef int purge(self) except -1 nogil:
        """Free the slots of the rows that have left all levels."""
        cdef Py_ssize_t slot, depth, k
        cdef Tableau *level
        for slot in range(<Py_ssize_t> self.store.size()):
            self.store[slot].alive = slot < self.permanent
        for depth in range(self.depth + 1):
            level = &self.levels[depth]
            for k in range(level.rows + level.width):
                slot = (level.basic[k] if k < level.rows else level.nonbasic[k - level.rows]) - self.n
                if slot >= 0:
                    self.store[slot].alive = True
        for slot in range(<Py_ssize_t> self.store.size()):
            if not self.store[slot].alive:
                self.store[slot].tag = -1
                self.free_slots.push_back(slot)
        if 2 * <Py_ssize_t> self.free_slots.size() < self.purge_at:
            self.purge_at *= 2

    cdef double activity(self, Py_ssize_t slot, const double *point) noexcept nogil:
        cdef Row *row = &self.store[slot]
        cdef const int *columns = row.columns.data()
        cdef const double *values = row.values.data()
        cdef double total = 0.0
        cdef Py_ssize_t k
        if row.dense:
            return dot(values, point, self.n)
        for k in range(<Py_ssize_t> row.values.size()):
            total += values[k] * point[columns[k]]
        return total

    cdef Line new_line(self, Tableau *level) except NULL nogil:
        """A level's stride only falls until `free_lines`, so a spare line is long enough."""
        cdef Line line
        if not level.spare.empty():
            line = level.spare.back()
            level.spare.pop_back()
            return line
        while True:
            if level.block == <Py_ssize_t> level.blocks.size():
                level.blocks.resize(level.block + 1)
                level.blocks[level.block].resize(16 * level.stride + 3)
            if level.used == 0:  # align the lines to 32 bytes
                level.used = -<uintptr_t> level.blocks[level.block].data() % 32 // sizeof(double)
            if level.used + level.stride <= <Py_ssize_t> level.blocks[level.block].size():
                break
            level.block, level.used = level.block + 1, 0
        level.used += level.stride
        return &level.blocks[level.block][level.used - level.stride]

    cdef int activate(self, Py_ssize_t slot) except -1 nogil:
        """Put a stored row into the tableau. `point` must be up to date."""
        cdef Tableau *now = self.now
        cdef Row *row = &self.store[slot]
        cdef Py_ssize_t i = now.rows, k, place
        make_room(now, i + 1)
        cdef Line out = self.new_line(now)
        now.lines[i], now.own[i] = out, True
        memset(out, 0, now.stride * sizeof(double))
        if row.dense:
            for k in range(now.width):
                if now.nonbasic[k] < self.n:
                    out[k] = row.values[now.nonbasic[k]]
            for k in range(i):
                if now.basic[k] < self.n and row.values[now.basic[k]] != 0.0:
                    add_scaled(out, now.lines[k], row.values[now.basic[k]], now.stride)
            self.work += i * now.stride // 2
        else:
            for k in range(<Py_ssize_t> row.values.size()):
                place = self.place[row.columns[k]]
                if place >= 0:
                    add_scaled(out, now.lines[place], row.values[k], now.stride)
                    self.work += now.stride
                elif place != OUTSIDE:
                    out[-2 - place] += row.values[k]
        now.basic[i], now.age[i], now.norms[i] = self.n + slot, 0, 0.0
        now.values[i] = self.activity(slot, self.point.data())
        now.lower[i], now.upper[i] = row.lower, row.upper
        self.place[self.n + slot] = i
        now.rows += 1

    cdef int start(self) except -1 nogil:
        """Empty this level's tableau, and put each free variable at its cheaper bound."""
        cdef Tableau *now = self.now
        cdef Py_ssize_t j, k = 0
        self.mark_places(False)
        set_width(now, self.n)
        free_lines(now)
        now.pivots, now.objective = 0, 0.0
        for j in range(self.n):
            self.point[j] = self.lower[j] if self.costs[j] >= 0.0 else self.upper[j]
            now.objective += self.costs[j] * self.point[j]
            if self.lower[j] < self.upper[j]:
                now.nonbasic[k], now.reduced[k], now.at[k] = j, self.costs[j], self.point[j]
                now.sides[k], now.penalties[k] = 1.0 if self.costs[j] >= 0.0 else -1.0, INFINITY
                k += 1
        set_width(now, k)
        self.mark_places(True)

    cdef int rebuild(self, bint with_cuts) except -1 nogil:
        """Start again with the same rows, free of the rounding that pivots have left. Cuts are sparse."""
        cdef Py_ssize_t slot
        self.kept.clear()
        for slot in range(<Py_ssize_t> self.store.size()):
            if self.place[self.n + slot] != OUTSIDE and (
                with_cuts or slot < self.permanent or self.store[slot].dense
            ):
                self.kept.push_back(slot)
        self.start()
        for slot in self.kept:
            self.activate(slot)

    cdef void mark_places(self, bint inside) noexcept nogil:
        cdef Tableau *now = self.now
        cdef int *place = self.place.data()
        cdef Py_ssize_t k
        for k in range(now.rows):
            place[now.basic[k]] = k if inside else OUTSIDE
        for k in range(now.width):
            place[now.nonbasic[k]] = -2 - k if inside else OUTSIDE

    cdef int copy(self, Tableau *source, Tableau *target, int max_age) except -1 nogil:
        """Leave out fixed variables, and rows older than `max_age`. May be in place."""
        cdef Py_ssize_t i, k, width = source.width, stride = source.stride, rows = source.rows, count = 0
        cdef Line row, out
        cdef bint own
        self.kept.resize(width)
        cdef int *kept = self.kept.data()
        for k in range(width):
            kept[count] = k
            count += (source.sides[k] != 0.0) | (source.nonbasic[k] >= self.n)  # a row's dual is needed
        cdef bint gather = count <= stride - 4 - stride // 8
        if not gather:
            count = width
        if target != source:
            free_lines(target)
            set_width(target, count)
            make_room(target, rows)
        for i in range(count):
            k = kept[i] if gather else i
            target.nonbasic[i], target.reduced[i] = source.nonbasic[k], source.reduced[k]
            target.sides[i], target.at[i] = source.sides[k], source.at[k]
            target.penalties[i] = source.penalties[k]
        set_width(target, count)
        target.rows, target.objective, target.pivots = 0, source.objective, source.pivots
        for i in range(rows):
            row = out = source.lines[i]
            own = target == source and source.own[i]
            if source.age[i] > max_age:
                if own:
                    target.spare.push_back(row)
                continue
            if gather:
                out, own = row if own else self.new_line(target), True
                for k in range(count):
                    out[k] = row[kept[k]]
                for k in range(count, target.stride):
                    out[k] = 0.0
            k = target.rows
            target.lines[k], target.own[k] = out, own
            target.basic[k], target.age[k] = source.basic[i], source.age[i]
            target.values[k], target.lower[k] = source.values[i], source.lower[i]
            target.upper[k] = source.upper[i]
            target.norms[k] = 0.0 if gather else source.norms[i]
            target.rows += 1
        self.work += (rows + 4) * (target.stride if gather else 16) + 8 * width

    cdef int descend(self, int max_age) except -1 nogil:
        """Go on in a copy, one level down."""
        self.mark_places(False)
        self.now.mark = self.trail.size()
        if <Py_ssize_t> self.levels.size() == self.depth + 1:
            self.levels.resize(self.depth + 2)
        self.copy(self.now, &self.levels[self.depth + 1], max_age)
        self.depth += 1
        self.now = &self.levels[self.depth]
        self.mark_places(True)

    cdef int shrink(self, int max_age) except -1 nogil:
        self.mark_places(False)
        self.copy(self.now, self.now, max_age)
        self.mark_places(True)

    cdef void ascend(self, Py_ssize_t depth) noexcept nogil:
        """Go back to a level, and to its bounds, as `descend` left them."""
        if depth < self.depth:
            self.mark_places(False)
            self.depth, self.now = depth, &self.levels[depth]
            self.mark_places(True)
            self.undo(self.now.mark)

    cdef void reset(self) noexcept nogil:
        """Go back to the first bounds, with no tableau."""
        self.mark_places(False)
        self.depth, self.now = 0, &self.levels[0]
        self.now.rows = self.now.width = 0
        self.undo(0)

    cdef void undo(self, Py_ssize_t mark) noexcept nogil:
        cdef BoundChange *change
        while <Py_ssize_t> self.trail.size() > mark:
            change = &self.trail.back()
            self.lower[change.variable], self.upper[change.variable] = change.old_lower, change.old_upper
            self.trail.pop_back()
