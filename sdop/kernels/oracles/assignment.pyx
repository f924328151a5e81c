"""The Hungarian method for assignments, by successive shortest augmenting paths.

The elements are the cells of a matrix, row by row. Here `lines` are its shorter side, all of which are
matched, and `places` the longer. A solve costs at worst the cells times the shorter side.
"""

from sdop import rounding

from libc.math cimport INFINITY, fabs
from libc.string cimport memset
from libcpp.vector cimport vector

from sdop.kernels.oracles.oracle cimport Oracle

cdef double LONG_SUM = rounding.LONG_SUM


cdef class AssignmentOracle(Oracle):
    cdef const unsigned char[::1] barred
    cdef Py_ssize_t lines, places, line_step, place_step
    cdef vector[double] matrix, line_duals, place_duals, distance
    cdef vector[Py_ssize_t] place_of, line_of, reached_from, waiting

    def __init__(self, Py_ssize_t height, Py_ssize_t width, const unsigned char[::1] barred):
        self.n, self.barred = height * width, barred
        self.lines, self.places, self.line_step, self.place_step = height, width, width, 1
        if height > width:
            self.lines, self.places, self.line_step, self.place_step = width, height, 1, width
        self.matrix.resize(self.n)
        self.distance.resize(self.places)
        self.reached_from = self.waiting = vector[Py_ssize_t](self.places)

    cdef int solve(self, const double *costs, const signed char *forced, double *plan) except -1 nogil:
        cdef Py_ssize_t line, place, j
        cdef double *row
        self.line_duals.assign(self.lines, 0.0)
        self.place_duals.assign(self.places, 0.0)
        self.place_of.assign(self.lines, -1)
        self.line_of.assign(self.places, -1)
        for line in range(self.lines):
            row = &self.matrix[line * self.places]
            for place in range(self.places):
                j = line * self.line_step + place * self.place_step
                row[place] = INFINITY if self.barred[j] or forced[j] == 0 else costs[j]
                if forced[j] == 1:
                    if self.barred[j] or self.place_of[line] >= 0 or self.line_of[place] >= 0:
                        return 0
                    self.place_of[line], self.line_of[place] = place, line
                    self.line_duals[line] = self.place_duals[place] = -INFINITY  # which bars all others
        for line in range(self.lines):
            if self.place_of[line] < 0 and not self.augment(line):
                return 0
        memset(plan, 0, self.n * sizeof(double))
        for line in range(self.lines):
            plan[line * self.line_step + self.place_of[line] * self.place_step] = 1.0
        return 1

    cdef bint augment(self, Py_ssize_t first) except -1 nogil:
        """Match one more line, by Dijkstra's method on reduced costs. False if no free place is in reach."""
        cdef double *distance = self.distance.data()
        cdef const double *duals = self.place_duals.data()
        cdef Py_ssize_t *waiting = self.waiting.data()
        cdef Py_ssize_t left = self.places, line = first, place, nearest, k
        cdef double reached = 0.0, length, least
        cdef const double *row
        for place in range(self.places):
            distance[place], waiting[place] = INFINITY, place
        while line >= 0:
            row, reached = &self.matrix[line * self.places], reached - self.line_duals[line]
            least, nearest = INFINITY, -1
            for k in range(left):
                place = waiting[k]
                length = reached + row[place] - duals[place]
                if length < distance[place]:
                    distance[place], self.reached_from[place] = length, line
                if distance[place] <= least and (distance[place] < least or self.line_of[place] < 0):
                    least, nearest = distance[place], k
            if least == INFINITY:
                return False
            left -= 1
            place, waiting[nearest] = waiting[nearest], waiting[left]
            waiting[left], reached, line = place, least, self.line_of[place]
        self.tick((self.places - left) * self.places)
        self.line_duals[first] = reached
        for k in range(left + 1, self.places):
            self.line_duals[self.line_of[waiting[k]]] += reached - distance[waiting[k]]
            self.place_duals[waiting[k]] -= reached - distance[waiting[k]]
        while place >= 0:
            line = self.line_of[place] = self.reached_from[place]
            place, self.place_of[line] = self.place_of[line], place
        return True

    cdef int bound_flips(self, const double *costs, const signed char *forced, const double *plan,
                         double *reduced) except -1 nogil:
        # A line that loses its place must take another.
        cdef Py_ssize_t line, place
        cdef double cost, least, own, other
        for line in range(self.lines):
            least, own = INFINITY, self.line_duals[line]
            for place in range(self.places):
                if place != self.place_of[line]:
                    cost, other = self.matrix[line * self.places + place], self.place_duals[place]
                    cost = cost - own - other
                    if cost < INFINITY:
                        cost = max(cost - LONG_SUM * (fabs(own) + fabs(other)), 0.0)
                    reduced[line * self.line_step + place * self.place_step] = cost
                    least = min(least, cost)
            reduced[line * self.line_step + self.place_of[line] * self.place_step] = least
        return True
