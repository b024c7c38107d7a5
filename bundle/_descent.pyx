"""The proximal QP for bundles in which every sparse cut is a variable of its own.

The dual of one proximal step from the centre `mu` is

    min  c'x + mu'(z - Ax) + sum_i step_i / 2 * (z - Ax)_i ** 2

over boxed `x` and row activities `z`, and its trial multipliers are `y = mu + step * (z - Ax)`.
Coordinate descent keeps `y` current, so a visit to a column costs only its non-zeros.
"""

cimport cython
from cpython.time cimport monotonic
from libc.math cimport sqrt
from libc.stdint cimport uint64_t
from libcpp.vector cimport vector

cdef enum:
    MOVES_PER_SCAN = 2

cdef struct Visit:
    double cost, value, lower, upper, curvature, per_curvature
    int column, start, end


@cython.final
cdef class Descent:
    """Proximal steps on `min c'x, row_lower <= Ax <= row_upper, lower <= x <= upper`."""

    cdef const int[::1] starts, rows
    cdef const double[::1] entries, costs, lower, upper, row_lower, row_upper, steps
    cdef double[::1] values, duals
    cdef double box
    cdef vector[double] centre, activity
    cdef vector[int] chosen
    # The columns worth visiting, copied side by side in random order.
    cdef vector[Visit] visits
    cdef vector[int] visit_rows
    cdef vector[double] visit_entries, visit_pulls
    cdef uint64_t random_state

    def __init__(self, uint64_t seed):
        self.random_state = seed

    def run(
        self, columns, costs, lower, upper, row_lower, row_upper, steps, double box, values, duals,
        *, int moves, int sweeps, double margin, double deadline, const unsigned char[::1] cancel,
    ):
        """Moves the centre `moves` times, updating `values` and `duals` in place.

        Each move sweeps `sweeps` times over the columns that are in use or have a reduced cost
        under `margin`. Duals stay within `box`. Returns two norms for the last move: how far its
        QP is from solved, in reduced costs, and how far it took the duals.
        """
        self.starts, self.rows, self.entries = columns
        self.costs, self.lower, self.upper = costs, lower, upper
        self.row_lower, self.row_upper, self.steps, self.box = row_lower, row_upper, steps, box
        self.values, self.duals = values, duals
        cdef int move, sweep, row, rows = self.duals.shape[0]
        cdef double error = 0, distance = 0
        with nogil:
            self.activity.resize(rows)
            self.centre.resize(rows)
            self._clip_values()
            for move in range(moves):
                if cancel[0] or monotonic() >= deadline:
                    break
                # Choosing the columns costs several sweeps, so a choice serves more than one move.
                if move % MOVES_PER_SCAN == 0:
                    self._scan(margin)
                self._recentre()
                for sweep in range(sweeps):
                    error = self._sweep()
                    self._settle_rows()
                    if error < 1e-26 * margin * margin:
                        break
                self._store()
                distance = 0
                for row in range(rows):
                    distance += (self.duals[row] - self.centre[row]) ** 2
        return sqrt(error), sqrt(distance)

    cdef void _clip_values(self) noexcept nogil:
        cdef int column
        for column in range(self.costs.shape[0]):
            self.values[column] = min(max(self.values[column], self.lower[column]), self.upper[column])

    cdef void _recentre(self) noexcept nogil:
        cdef int column, row, k
        cdef double value
        for row in range(self.duals.shape[0]):
            self.centre[row], self.activity[row] = self.duals[row], 0
        for column in range(self.costs.shape[0]):
            value = self.values[column]
            if value != 0:
                for k in range(self.starts[column], self.starts[column + 1]):
                    self.activity[self.rows[k]] += self.entries[k] * value
        self._settle_rows()

    cdef void _settle_rows(self) noexcept nogil:
        """Gives each row its best activity: inside its range, or outside at the price `box`."""
        cdef int row
        cdef double step, base, at_lower, at_upper, dual
        cdef double* duals = &self.duals[0] if self.duals.shape[0] else NULL
        for row in range(self.duals.shape[0]):
            step = self.steps[row]
            base = duals[row] - step * self.activity[row]
            at_lower = base + step * self.row_lower[row]
            at_upper = base + step * self.row_upper[row]
            dual = min(max(at_lower, 0), self.box) + max(min(at_upper, 0), -self.box)
            self.activity[row] = (dual - base) / step
            duals[row] = dual

    cdef int _scan(self, double margin) except -1 nogil:
        cdef int column, k, row, position
        cdef double reduced, curvature
        self.chosen.clear()
        for column in range(self.costs.shape[0]):
            if self.lower[column] == self.upper[column]:
                continue
            if self.values[column] == self.lower[column]:
                reduced = self.costs[column]
                for k in range(self.starts[column], self.starts[column + 1]):
                    reduced -= self.entries[k] * self.duals[self.rows[k]]
                if reduced >= margin:
                    continue
            position = self._random(self.chosen.size() + 1)
            self.chosen.push_back(column)
            self.chosen[self.chosen.size() - 1] = self.chosen[position]
            self.chosen[position] = column
        cdef size_t total = 0
        for column in self.chosen:
            total += self.starts[column + 1] - self.starts[column]
        self.visits.resize(self.chosen.size())
        self.visit_rows.resize(total)
        self.visit_entries.resize(total)
        self.visit_pulls.resize(total)
        cdef int filled = 0, start
        for position in range(<int>self.chosen.size()):
            column, start, curvature = self.chosen[position], filled, 1e-100
            for k in range(self.starts[column], self.starts[column + 1]):
                row = self.visit_rows[filled] = self.rows[k]
                self.visit_entries[filled] = self.entries[k]
                self.visit_pulls[filled] = self.steps[row] * self.entries[k]
                curvature += self.visit_pulls[filled] * self.entries[k]
                filled += 1
            self.visits[position] = Visit(
                self.costs[column], self.values[column], self.lower[column], self.upper[column],
                curvature, 1 / curvature, column, start, filled,
            )
        return 0

    cdef double _sweep(self) noexcept nogil:
        """Minimises along each chosen column in turn; returns the squared reduced costs removed."""
        cdef double* duals = &self.duals[0] if self.duals.shape[0] else NULL
        cdef const int* rows = self.visit_rows.data()
        cdef const double* entries = self.visit_entries.data()
        cdef const double* pulls = self.visit_pulls.data()
        cdef Visit* visit
        cdef double reduced, value, change, error = 0
        cdef size_t position
        cdef int k
        for position in range(self.visits.size()):
            visit = &self.visits[position]
            reduced = visit.cost
            for k in range(visit.start, visit.end):
                reduced -= entries[k] * duals[rows[k]]
            value = visit.value - reduced * visit.per_curvature
            value = min(max(value, visit.lower), visit.upper)
            change = value - visit.value
            if change != 0:
                visit.value = value
                error += (change * visit.curvature) ** 2
                for k in range(visit.start, visit.end):
                    duals[rows[k]] -= pulls[k] * change
        return error

    cdef void _store(self) noexcept nogil:
        cdef size_t position
        for position in range(self.visits.size()):
            self.values[self.visits[position].column] = self.visits[position].value

    cdef inline int _random(self, uint64_t count) noexcept nogil:
        # Knuth's 64-bit linear congruential generator; its high bits are the good ones.
        self.random_state = self.random_state * 6364136223846793005ULL + 1442695040888963407ULL
        return <int>(((self.random_state >> 32) * count) >> 32)
