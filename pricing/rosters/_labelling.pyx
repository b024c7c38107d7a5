"""Best-first labelling (A*) on an acyclic network, for totals with ranges and convex costs.

A backward pass gives the completion bounds. They are exact in the first two totals, whose levels
span a table at each node, and hold the others by Lagrangian multipliers. The labels keep them all.
"""

from libc.math cimport INFINITY, ceil, fabs, sqrt
from libcpp.pair cimport pair
from libcpp.queue cimport priority_queue
from libcpp.vector cimport vector

import numpy as np

from decomp.pricing.rosters._inputs import LARGEST, MOST_LEVEL

cdef enum:
    LEAST, MOST, LOW, HIGH, UNDER, OVER  # the fields of a `Total`
    FIRST_WIDTH = 2  # labels a node, in the search that gives the subgradient steps a target
    BEYOND = 1 << 29  # above every level
    MOST_LABELS = 1 << 24  # of one search, to limit its memory
    MOST_COMPARED = 100  # labels a node; a wider search compares only those of one second total

cdef double TIE = 1e-8  # among equals, the label that is furthest on goes first
cdef double PROVED = 1e-6  # a bound this near to the best path's cost ends the work
cdef double REACH = 0.1  # without a nearer target, the optimum is guessed this share over a bound
cdef double LEAST_REACH = 10  # and so much more, as the bound may be zero


cdef struct Label:
    double cost
    int node, arc, parent
    int earlier  # the label that was extended before it in its bucket, or -1


cdef class Labelling:
    """The kernel of `RosterPricer`, which checks the network. Node 0 is the source.

    `first` gives each node's first arc. A node's `band` is the least and the most level of the
    first total in its table, then those of the second; the table starts at its `offset`.
    """

    cdef const int[::1] first, heads
    cdef const int[:, ::1] uses
    cdef const double[:, ::1] totals
    cdef int[:, ::1] least_left, most_left, bands
    cdef long long[::1] offsets
    cdef double[::1] scales
    cdef vector[int] corridor  # empty, or the limits of each node's band
    cdef int nodes, resources
    cdef readonly long long cells
    cdef readonly int tabulated

    def __init__(self, first, heads, uses, totals, long long max_cells):
        self.first, self.heads, self.uses, self.totals = first, heads, uses, totals
        self.nodes, self.resources = len(first) - 1, len(totals)
        self.least_left = np.full((self.nodes, self.resources), BEYOND, np.intc)
        self.most_left = np.full((self.nodes, self.resources), -BEYOND, np.intc)
        self.bands = np.zeros((self.nodes, 4), np.intc)
        self.offsets = np.zeros(self.nodes + 1, np.longlong)
        largest = uses.max(axis=0, initial=1)
        self.scales = np.square(largest, dtype=float)
        with nogil:
            self.measure_remainders()
        if max(largest.max(), max(self.most_left[0])) > MOST_LEVEL:
            raise ValueError(f"uses must add up to at most {MOST_LEVEL} units along a path")
        with nogil:
            self.tabulate(max_cells)

    def in_corridor(self, const Py_ssize_t[::1] path, double reach, long long max_cells):
        """A twin for the rosters whose tabulated levels stay near those of a path.

        Without a path, they stay near an even pace towards the most that costs nothing.
        """
        cdef Labelling twin = Labelling.__new__(Labelling)
        cdef int k
        twin.first, twin.heads, twin.uses = self.first, self.heads, self.uses
        twin.totals, twin.scales = self.totals, self.scales
        twin.least_left, twin.most_left = self.least_left, self.most_left
        twin.nodes, twin.resources = self.nodes, self.resources
        twin.bands = np.empty((self.nodes, 4), np.intc)
        twin.offsets = np.zeros(self.nodes + 1, np.longlong)
        twin.corridor.resize(4 * self.nodes)
        with nogil:
            for k in range(2):
                twin.lay_out_corridor(k, path, reach * sqrt(self.scales[k]))
            twin.tabulate(max_cells)
        return twin

    def solve(
        self, const double[::1] costs, double weight, double[::1] multipliers, double[::1] table,
        double threshold, int max_paths, effort,
    ):
        """Returns paths under the threshold, backwards, with their costs, and a bound.

        It improves `multipliers` in place. `table` is room for `cells` numbers.
        """
        cdef vector[vector[int]] paths
        cdef vector[double] values
        cdef double bound, target, slack, greed = effort.greed
        cdef int width = effort.labels, steps = effort.steps
        check_costs("costs", costs, len(self.heads), True)
        check_costs("multipliers", multipliers, self.resources, False)
        with nogil:
            bound = self.fill_tables(costs, weight, &multipliers[0], table)
            if bound < threshold:
                slack = max(greed * min(threshold - bound, REACH * fabs(bound) + LEAST_REACH), TIE)
                bound = max(bound, self.search(
                    costs, weight, &multipliers[0], table, threshold, min(width, FIRST_WIDTH),
                    slack, max_paths, paths, values,
                ))
                target = values[0] if values.size() else threshold
                if bound < target - PROVED:
                    bound = max(bound, self.ascend(costs, weight, multipliers, table, target, steps))
                if bound < target - PROVED and steps > 1:
                    bound = max(bound, self.search(
                        costs, weight, &multipliers[0], table, target - TIE, width, slack,
                        max_paths, paths, values,
                    ))
            for target in values:
                bound = min(bound, target)
        return paths, values, bound

    cdef void measure_remainders(self) noexcept nogil:
        """The least and the most that each total can grow from a node to the sink."""
        cdef int node, arc, k, head, use
        self.least_left[self.nodes - 1, :] = 0
        self.most_left[self.nodes - 1, :] = 0
        for node in range(self.nodes - 2, -1, -1):
            for arc in range(self.first[node], self.first[node + 1]):
                head = self.heads[arc]
                for k in range(self.resources if self.most_left[head, 0] >= 0 else 0):
                    use = min(self.uses[arc, k], BEYOND)
                    self.least_left[node, k] = min(
                        self.least_left[node, k], self.least_left[head, k] + use
                    )
                    self.most_left[node, k] = max(
                        self.most_left[node, k], min(self.most_left[head, k] + use, BEYOND)
                    )

    cdef void lay_out_corridor(
        self, int k, const Py_ssize_t[::1] path, double width
    ) noexcept nogil:
        """A node's centre is the path's level on arriving at the last of its nodes up to there."""
        cdef const double *t = &self.totals[k, 0]
        cdef double centre = 0, end = min(max(t[HIGH], t[LEAST]), t[MOST], self.most_left[0, k])
        cdef int node, step = 0
        for node in range(self.nodes):
            if not path.shape[0] and self.most_left[node, k] >= 0:
                centre = end * (1 - self.most_left[node, k] / max(self.most_left[0, k], 1.0))
            while step < path.shape[0] and self.heads[path[step]] <= node:
                centre += self.uses[path[step], k]
                step += 1
            centre = min(centre, <double>BEYOND)
            self.corridor[4 * node + 2 * k] = <int>max(ceil(centre - width), 0.0)
            self.corridor[4 * node + 2 * k + 1] = <int>min(centre + width, <double>BEYOND)

    cdef void tabulate(self, long long max_cells) noexcept nogil:
        self.tabulated = 2
        while not self.lay_out_tables(max_cells):
            self.tabulated -= 1

    cdef bint lay_out_tables(self, long long max_cells) noexcept nogil:
        """Gives each node the levels that are reached and can still end in range, if they fit."""
        cdef int node, arc, k, head, use
        cdef int *band
        for node in range(self.nodes):
            for k in range(2):
                self.bands[node, 2 * k] = BEYOND if node else 0
                self.bands[node, 2 * k + 1] = -1 if node else 0
        for node in range(self.nodes):
            band = &self.bands[node, 0]
            for k in range(self.tabulated):
                band[2 * k] = <int>max(band[2 * k], self.totals[k, LEAST] - self.most_left[node, k])
                band[2 * k + 1] = <int>min(
                    band[2 * k + 1], self.totals[k, MOST] - self.least_left[node, k]
                )
                if not self.corridor.empty():
                    band[2 * k] = max(band[2 * k], self.corridor[4 * node + 2 * k])
                    band[2 * k + 1] = min(band[2 * k + 1], self.corridor[4 * node + 2 * k + 1])
            self.offsets[node + 1] = self.offsets[node]
            if band[0] > band[1] or band[2] > band[3] or self.most_left[node, 0] < 0:
                band[0], band[1], band[2], band[3] = 0, -1, 0, -1
                continue
            self.offsets[node + 1] += (band[1] - band[0] + 1LL) * (band[3] - band[2] + 1)
            if self.tabulated and self.offsets[node + 1] > max_cells:
                return False
            for arc in range(self.first[node], self.first[node + 1]):
                head = self.heads[arc]
                for k in range(2):
                    use = self.uses[arc, k] if k < self.tabulated else 0
                    self.bands[head, 2 * k] = min(self.bands[head, 2 * k], band[2 * k] + use)
                    self.bands[head, 2 * k + 1] = max(
                        self.bands[head, 2 * k + 1], band[2 * k + 1] + use
                    )
        self.cells = self.offsets[self.nodes]
        return True

    cdef inline double penalty(self, int k, double level) noexcept nogil:
        """f_k(level), the convex cost of a total."""
        cdef const double *t = &self.totals[k, 0]
        return t[UNDER] * max(t[LOW] - level, 0.0) + t[OVER] * max(level - t[HIGH], 0.0)

    cdef inline double minimiser(self, int k, double weight, double mu, double level) noexcept nogil:
        """Of the final levels z in range that minimise weight f_k(z) - mu z, the nearest."""
        cdef const double *t = &self.totals[k, 0]
        cdef double under = -weight * t[UNDER], over = weight * t[OVER]
        cdef double low = (
            -INFINITY if mu <= under else t[LOW] if mu <= 0 else t[HIGH] if mu <= over else INFINITY
        )
        cdef double high = (
            -INFINITY if mu < under else t[LOW] if mu < 0 else t[HIGH] if mu < over else INFINITY
        )
        return min(max(min(max(level, low), high), t[LEAST]), t[MOST])

    cdef inline double priced(self, int arc, const double *multipliers) noexcept nogil:
        """The sum of mu_k u_ak over the relaxed totals."""
        cdef double cost = 0
        cdef int k
        for k in range(self.tabulated, self.resources):
            cost += multipliers[k] * self.uses[arc, k]
        return cost

    cdef inline double look_up(self, double[::1] table, int node, int *levels) noexcept nogil:
        cdef int *band = &self.bands[node, 0]
        cdef int row = levels[0] if self.tabulated else 0
        cdef int cell = levels[1] if self.tabulated > 1 else 0
        if not (band[0] <= row <= band[1] and band[2] <= cell <= band[3]):
            return INFINITY
        return table[self.offsets[node] + (row - band[0]) * (band[3] - band[2] + 1) + cell - band[2]]

    cdef inline double completion_bound(
        self, double weight, const double *multipliers, double[::1] table, int node, int *levels
    ) noexcept nogil:
        """T(node, levels) + sum over relaxed k of min_z (weight f_k(z) - mu_k (z - level_k))."""
        cdef double cost = self.look_up(table, node, levels), low, high, level
        cdef int k
        for k in range(self.tabulated, self.resources if cost < INFINITY else 0):
            low = max(levels[k] + self.least_left[node, k], self.totals[k, LEAST])
            high = min(levels[k] + self.most_left[node, k], self.totals[k, MOST])
            if low > high:
                return INFINITY
            level = min(max(self.minimiser(k, weight, multipliers[k], low), low), high)
            cost += weight * self.penalty(k, level) - multipliers[k] * (level - levels[k])
        return cost

    cdef double fill_tables(
        self, const double[::1] costs, double weight, const double *multipliers, double[::1] table
    ) except? -1 nogil:
        """The backward pass. Returns the completion bound of the source."""
        cdef int node, arc, head, row, cell, down, along, low, count, size, head_size
        cdef int *band = &self.bands[self.nodes - 1, 0]
        cdef int *head_band
        cdef double *here
        cdef double *ahead
        cdef double cost
        cdef long long index = self.offsets[self.nodes - 1]
        cdef vector[int] zeros = vector[int](self.resources)
        # T(sink, x) = weight (f_0(x_0) + f_1(x_1))
        for row in range(band[0], band[1] + 1):
            for cell in range(band[2], band[3] + 1):
                cost = self.penalty(0, row) if self.tabulated else 0
                table[index] = weight * (cost + (self.penalty(1, cell) if self.tabulated > 1 else 0))
                index += 1
        # T(v, x) = min over arcs a = (v, w) of c_a + mu u_a + T(w, x + u_a)
        for node in range(self.nodes - 2, -1, -1):
            band = &self.bands[node, 0]
            size = band[3] - band[2] + 1
            for index in range(self.offsets[node], self.offsets[node + 1]):
                table[index] = INFINITY
            for arc in range(self.first[node], self.first[node + 1]):
                if costs[arc] == INFINITY:
                    continue
                head, cost = self.heads[arc], costs[arc] + self.priced(arc, multipliers)
                down = self.uses[arc, 0] if self.tabulated else 0
                along = self.uses[arc, 1] if self.tabulated > 1 else 0
                head_band = &self.bands[head, 0]
                head_size, low = head_band[3] - head_band[2] + 1, max(band[2], head_band[2] - along)
                count = min(band[3], head_band[3] - along) - low + 1
                if count <= 0:
                    continue
                for row in range(
                    max(band[0], head_band[0] - down), min(band[1], head_band[1] - down) + 1
                ):
                    here = &table[self.offsets[node] + (row - band[0]) * size + low - band[2]]
                    ahead = &table[
                        self.offsets[head] + (row + down - head_band[0]) * head_size
                        + low + along - head_band[2]
                    ]
                    for cell in range(count):
                        here[cell] = min(here[cell], cost + ahead[cell])
        return self.completion_bound(weight, multipliers, table, 0, zeros.data())

    cdef void trace(
        self, const double[::1] costs, const double *multipliers, double[::1] table, int *levels
    ) noexcept nogil:
        """Sets the final levels of the relaxation's cheapest path."""
        cdef int node = 0, arc, best, k
        cdef int after[2]
        cdef double least, cost
        for k in range(self.resources):
            levels[k] = 0
        while node < self.nodes - 1:
            least, best = INFINITY, -1
            for arc in range(self.first[node], self.first[node + 1]):
                for k in range(2):
                    after[k] = levels[k] + self.uses[arc, k]
                cost = costs[arc] + self.priced(arc, multipliers)
                cost += self.look_up(table, self.heads[arc], after)
                if cost < least:
                    least, best = cost, arc
            if best < 0:  # only if the multipliers have overflowed
                return
            for k in range(self.resources):
                levels[k] += self.uses[best, k]
            node = self.heads[best]

    cdef double ascend(
        self, const double[::1] costs, double weight, double[::1] multipliers, double[::1] table,
        double target, int steps,
    ) except? -1 nogil:
        """Subgradient ascent with Polyak's step, from filled tables. Returns the best bound.

        It leaves the best multipliers, and with more than one step their tables too.
        """
        cdef vector[int] levels = vector[int](self.resources)
        cdef vector[double] trial = vector[double](self.resources), slopes = trial
        cdef double best = self.completion_bound(weight, &multipliers[0], table, 0, levels.data())
        cdef double value = best, damping = 1, norm, step, moved, kink
        cdef bint is_stale = False
        cdef int k, _
        for k in range(self.tabulated, self.resources):
            trial[k] = multipliers[k]
        for _ in range(steps):
            self.trace(costs, trial.data(), table, levels.data())
            norm = 0
            for k in range(self.tabulated, self.resources):
                slopes[k] = levels[k] - self.minimiser(k, weight, trial[k], levels[k])
                norm += slopes[k] * slopes[k] / self.scales[k]
            if not norm or best >= target - PROVED:
                break
            step = damping * (min(target, best + REACH * fabs(best) + LEAST_REACH) - value) / norm
            for k in range(self.tabulated, self.resources):
                moved = trial[k] + step * slopes[k] / self.scales[k]
                # A step ends at the first slope of f_k that it meets, where the minimiser jumps.
                for kink in -weight * self.totals[k, UNDER], 0.0, weight * self.totals[k, OVER]:
                    if (trial[k] - kink) * (moved - kink) < 0:
                        moved = kink
                trial[k] = moved
            value = self.fill_tables(costs, weight, trial.data(), table)
            is_stale = not best < value < INFINITY
            if is_stale:
                damping *= 0.4
            else:
                best = value
                for k in range(self.tabulated, self.resources):
                    multipliers[k] = trial[k]
            if value == INFINITY or damping < 0.02:  # after five steps that gain nothing
                break
        # Also after a tie: tables of other multipliers would give false completion bounds.
        if is_stale and steps > 1:
            self.fill_tables(costs, weight, &multipliers[0], table)
        return best

    cdef inline bint dominates(
        self, int node, double weight, double lead, int *levels, int *others
    ) noexcept nogil:
        """Whether a label that is cheaper by `lead` stays so, and legal, on the other's completions.

        The costs of the totals are convex, so a lower level fares worst on the completion that adds
        least, and a higher one on that which adds most.
        """
        cdef int k, left
        for k in range(self.resources):
            if levels[k] == others[k]:
                continue
            if levels[k] < others[k]:
                left = self.least_left[node, k]
                if levels[k] + left < self.totals[k, LEAST]:
                    return False
            else:
                left = self.most_left[node, k]
                if levels[k] + left > self.totals[k, MOST]:
                    return False
            lead -= weight * (self.penalty(k, levels[k] + left) - self.penalty(k, others[k] + left))
        return lead >= -1e-10

    cdef double search(
        self, const double[::1] costs, double weight, const double *multipliers, double[::1] table,
        double threshold, int width, double slack, int max_paths,
        vector[vector[int]] &paths, vector[double] &values,
    ) except? -1 nogil:
        """Adds the paths that it finds with `width` labels a node, and returns a bound.

        A label's key is its cost, its completion bound, and up to `slack` for the nodes ahead.
        """
        cdef vector[Label] labels
        cdef vector[int] levels = vector[int](self.resources), path
        cdef bint is_by_level = self.tabulated == 2 and width > MOST_COMPARED
        cdef vector[int] latest = vector[int](self.cells if is_by_level else self.nodes, -1)
        cdef vector[int] extended = vector[int](self.nodes)
        cdef long long bucket
        cdef priority_queue[pair[double, int]] queue
        cdef double bound = threshold, lead = slack / self.nodes
        cdef double key = self.completion_bound(weight, multipliers, table, 0, levels.data())
        cdef int index, other, arc, head, k, sink = self.nodes - 1
        cdef int *after
        cdef Py_ssize_t size = self.resources
        cdef size_t most_labels = MOST_LABELS
        cdef Label label
        if slack != TIE:
            most_labels = min(most_labels, <size_t>width * (self.nodes // 16 + 500))
        labels.push_back(Label(0, 0, -1, -1, -1))
        queue.push(pair[double, int](-key, 0))
        while not queue.empty() and max_paths and labels.size() < most_labels:
            key, index = -queue.top().first, queue.top().second
            queue.pop()
            label = labels[index]
            if label.node == sink:
                path.clear()
                while labels[index].parent >= 0:
                    path.push_back(labels[index].arc)
                    index = labels[index].parent
                paths.push_back(path)
                values.push_back(key)
                bound, max_paths = min(bound, key), max_paths - 1
                most_labels = min(most_labels, 2 * labels.size())  # further paths are a bonus
                continue
            bucket = label.node
            if is_by_level:
                bucket = self.offsets[bucket] + levels[index * size + 1] - self.bands[bucket, 2]
            other = latest[bucket]
            while other >= 0 and not self.dominates(
                label.node, weight, label.cost - labels[other].cost,
                &levels[other * size], &levels[index * size],
            ):
                other = labels[other].earlier
            if other >= 0:
                continue
            if extended[label.node] == width:
                bound = min(bound, key - slack)  # a label that is dropped still limits the bound
                continue
            extended[label.node] += 1
            labels[index].earlier, latest[bucket] = latest[bucket], index
            for arc in range(self.first[label.node], self.first[label.node + 1]):
                head = self.heads[arc]
                levels.resize((labels.size() + 1) * size)
                after = &levels[labels.size() * size]
                for k in range(size):
                    after[k] = levels[index * size + k] + self.uses[arc, k]
                    # Under a limit that is out of reach, all levels are alike.
                    if k >= self.tabulated and not (
                        self.totals[k, LEAST] or self.totals[k, UNDER] or self.totals[k, OVER]
                    ):
                        after[k] = <int>max(after[k], self.totals[k, MOST] - self.most_left[head, k])
                key = label.cost + costs[arc]
                key += self.completion_bound(weight, multipliers, table, head, after)
                if key < threshold:
                    queue.push(pair[double, int](-(key + lead * (sink - head)), <int>labels.size()))
                    labels.push_back(Label(label.cost + costs[arc], head, arc, index, -1))
        return bound if queue.empty() else min(bound, -queue.top().first - slack)


cdef check_costs(str name, const double[::1] values, Py_ssize_t count, bint may_be_infinite):
    """Compiled, since it comes before every search."""
    cdef double largest = LARGEST
    cdef Py_ssize_t k
    if values.shape[0] != count:
        raise ValueError(f"{name} must have the shape ({count},), not ({values.shape[0]},)")
    for k in range(count):
        if not (fabs(values[k]) <= largest or may_be_infinite and values[k] == INFINITY):
            raise ValueError(f"{name} must lie within ±{LARGEST}, but number {k} is {values[k]}")
