"""Moves on a periodic timetable.

All arcs between two events are one link, listed at both of them. Its table has the cost by how
much later the event itself is than the other, twice over, so that any rotation is contiguous.
"""

from libc.math cimport INFINITY, expf
from libc.stdint cimport uint64_t
from libcpp.utility cimport pair
from libcpp.vector cimport vector

from decomp.problems._shared.random cimport below, uniform

cdef float _BROKEN = 1e9  # tables are scaled so that real costs stay far under it
BROKEN = _BROKEN
cdef int MOST_MEMBERS = 160


cdef class Mover:
    """Changes `times` in place. `tight` says by link and difference that an arc is at a bound."""

    cdef const int[::1] starts, others
    cdef const float[:, ::1] tables
    cdef const unsigned char[:, ::1] tight
    cdef int[::1] times
    cdef int period, events
    cdef uint64_t random
    cdef vector[vector[int]] allowed
    cdef vector[float] means, costs, scratch
    cdef vector[int] members, places, parents, links, depths
    cdef vector[double] cuts

    def __init__(self, starts, others, tables, tight, times, seed):
        cdef int link, step
        self.starts, self.others, self.tables, self.tight = starts, others, tables, tight
        self.times, self.random, self.events, self.period = times, seed, len(times), tight.shape[1]
        self.allowed.resize(len(others))
        self.means.resize(len(others))
        self.places.assign(self.events, -1)
        self.costs.resize(2 * self.period * MOST_MEMBERS)
        self.scratch.resize(self.period)
        with nogil:
            for link in range(self.others.shape[0]):
                for step in range(self.period):
                    if self.tables[link, step] < _BROKEN:
                        self.allowed[link].push_back(step)
                        self.means[link] += self.tables[link, step]
                self.means[link] /= max(<int>self.allowed[link].size(), 1)

    def anneal(self, long events, float temperature):
        """Makes moves until they have held so many events."""
        with nogil:
            while events > 0:
                if below(&self.random, 3):
                    self.retime_tree(temperature)
                else:
                    self.shift_cluster(temperature)
                events -= self.members.size()
                self.release()

    cdef inline bint is_narrow(self, int link) noexcept nogil:
        return 2 * <int>self.allowed[link].size() <= self.period

    cdef inline const float *rotated(self, int link, int time) noexcept nogil:
        """The link's costs, from that of its own event at this time on."""
        time -= self.times[self.others[link]]
        return &self.tables[link, time + self.period * (time < 0)]

    cdef int enlist(self, int event, int parent, int link) except -1 nogil:
        self.places[event] = self.members.size()
        self.members.push_back(event)
        self.parents.push_back(parent)
        self.links.push_back(link)
        return 0

    cdef void release(self) noexcept nogil:
        cdef int event
        for event in self.members:
            self.places[event] = -1
        self.members.clear()
        self.parents.clear()
        self.links.clear()

    cdef int draw(self, float *costs, int count, float temperature) noexcept nogil:
        """An index by Boltzmann's weights, which replace the costs."""
        cdef int k, best = 0
        cdef float least, total = 0
        for k in range(count):
            best = k if costs[k] < costs[best] else best
        least = costs[best]
        for k in range(count):
            if costs[k] - least < 12 * temperature:
                total += expf((least - costs[k]) / temperature)
            costs[k] = total
        total *= uniform(&self.random)
        for k in range(count):
            if costs[k] > total:
                return k
        return best

    cdef int retime_tree(self, float temperature) except -1 nogil:
        """Draws new times for an induced tree of narrow links, guided by its exact optimum."""
        cdef int period = self.period, place = 0, event, link, other, own, step, k, near
        cdef float cost
        cdef float *costs
        cdef float *scratch = self.scratch.data()
        cdef const float *table
        self.enlist(below(&self.random, self.events), -1, -1)
        while place < <int>self.members.size():
            event = self.members[place]
            for link in range(self.starts[event], self.starts[event + 1]):
                other = self.others[link]
                if self.places[other] < 0 and <int>self.members.size() < MOST_MEMBERS and (
                    self.is_narrow(link) or not below(&self.random, 200)
                ):
                    near = 0
                    for own in range(self.starts[other], self.starts[other + 1]):
                        near += self.places[self.others[own]] >= 0
                    if near == 1 and self.allowed[link].size():
                        self.enlist(other, place, link)
            place += 1
        for place in range(<int>self.members.size()):
            event, costs = self.members[place], &self.costs[2 * period * place]
            for k in range(period):
                costs[k] = 0
            for link in range(self.starts[event], self.starts[event + 1]):
                if self.places[self.others[link]] < 0:
                    table = self.rotated(link, 0)
                    for k in range(period):
                        costs[k] += table[k]
        for place in range(<int>self.members.size() - 1, 0, -1):
            costs, link = &self.costs[2 * period * place], self.links[place]
            for k in range(period):
                costs[period + k], scratch[k] = costs[k], INFINITY
            for step in self.allowed[link]:
                cost, table = self.tables[link, step], costs + period - step
                for k in range(period):
                    scratch[k] = min(scratch[k], cost + table[k])
            costs = &self.costs[2 * period * self.parents[place]]
            for k in range(period):
                costs[k] += scratch[k]
        self.times[self.members[0]] = self.draw(self.costs.data(), period, temperature)
        for place in range(1, <int>self.members.size()):
            own, link = self.times[self.members[self.parents[place]]], self.links[place]
            costs = &self.costs[2 * period * place + period + own]
            for k in range(<int>self.allowed[link].size()):
                step = self.allowed[link][k]
                scratch[k] = self.tables[link, step] + costs[-step]
            own -= self.allowed[link][self.draw(scratch, self.allowed[link].size(), temperature)]
            self.times[self.members[place]] = own + period * (own < 0)
        return 0

    cdef int shift_cluster(self, float temperature) except -1 nogil:
        """Shifts events as one. Narrow links hold them together, and at times, good wide ones."""
        cdef int period = self.period, place = 0, event, link, k, shift
        cdef int joins = below(&self.random, 4)
        cdef float gain, threshold = temperature * (1 + 8 * uniform(&self.random))
        cdef float *costs = self.scratch.data()
        cdef const float *table
        self.enlist(below(&self.random, self.events), -1, -1)
        while place < <int>self.members.size() < 8 * MOST_MEMBERS:
            event, place = self.members[place], place + 1
            for link in range(self.starts[event], self.starts[event + 1]):
                if self.places[self.others[link]] >= 0:
                    continue
                if not self.is_narrow(link):
                    gain = self.means[link] - self.rotated(link, self.times[event])[0]
                    if not joins or gain * uniform(&self.random) < threshold:
                        continue
                    joins -= 1
                self.enlist(self.others[link], -1, -1)
        for k in range(period):
            costs[k] = 0
        for event in self.members:
            for link in range(self.starts[event], self.starts[event + 1]):
                if self.places[self.others[link]] < 0:
                    table = self.rotated(link, self.times[event])
                    for k in range(period):
                        costs[k] += table[k]
        shift = self.draw(costs, period, temperature)
        for event in self.members:
            self.times[event] = (self.times[event] + shift) % period
        return 0

    def pivot(self):
        """A step of the modulo network simplex on a random forest of tight links, if one gains."""
        cdef int period = self.period, place, k, best = -1, shift = 0
        cdef double gain = 1e-4
        with nogil:
            self.span_tight_links()
            self.price_cuts()
            for place in range(self.events):
                for k in range(1, period):
                    if self.cuts[place * period] - self.cuts[place * period + k] > gain:
                        gain = self.cuts[place * period] - self.cuts[place * period + k]
                        best, shift = place, k
            for place in range(best if best >= 0 else self.events, self.events):
                if place > best and self.depths[place] <= self.depths[best]:
                    break
                self.times[self.members[place]] = (self.times[self.members[place]] + shift) % period
            self.release()
        return best >= 0

    cdef int span_tight_links(self) except -1 nogil:
        """Lists all events depth first, so that a subtree follows its root."""
        cdef vector[pair[int, int]] waiting
        cdef int first = below(&self.random, self.events), root, event, parent, link, count, k
        cdef int turn, step
        self.depths.clear()
        for root in range(first, first + self.events):
            waiting.push_back(pair[int, int](root % self.events, -1))
            while waiting.size():
                event, parent = waiting.back().first, waiting.back().second
                waiting.pop_back()
                if self.places[event] >= 0:
                    continue
                self.enlist(event, parent, -1)
                self.depths.push_back(self.depths[parent] + 1 if parent >= 0 else 0)
                count = self.starts[event + 1] - self.starts[event]
                turn = below(&self.random, count)
                for k in range(count):
                    link = self.starts[event] + (k + turn) % count
                    step = self.rotated(link, self.times[event]) - &self.tables[link, 0]
                    if self.tight[link, step]:
                        waiting.push_back(pair[int, int](self.others[link], self.places[event]))
        return 0

    cdef int price_cuts(self) except -1 nogil:
        """By subtree and shift, the cost of the links that leave it."""
        cdef int period = self.period, place, event, link, k, own, other
        cdef const float *table
        self.cuts.assign(<size_t>self.events * period, 0)
        for place in range(self.events - 1, -1, -1):
            event = self.members[place]
            for link in range(self.starts[event], self.starts[event + 1]):
                own, other = place, self.places[self.others[link]]
                while own != other and own >= 0:
                    if own > other:
                        own = self.parents[own]
                    else:
                        other = self.parents[other]
                table = self.rotated(link, self.times[event])
                for k in range(period):
                    self.cuts[place * period + k] += table[k]
                for k in range(period if own >= 0 else 0):
                    self.cuts[own * period + k] -= table[k]
            for k in range(period if self.parents[place] >= 0 else 0):
                self.cuts[self.parents[place] * period + k] += self.cuts[place * period + k]
        return 0
