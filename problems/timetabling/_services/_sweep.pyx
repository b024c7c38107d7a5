"""Cheapest paths in the diachronic network, by one sweep back in time for each destination.

A segment is a service's ride from one stop to the next. Waiting and walking need no arcs: a stop
keeps the best segment that can still be reached on foot from it.
"""

from libc.math cimport INFINITY
from libcpp.vector cimport vector

import numpy as np


cdef class Sweeper:
    """`walks` holds the steps of the shortest walks. `groups` has rows of destination, step and
    origin, in ascending order."""

    cdef const Py_ssize_t[::1] origins, destinations
    cdef const Py_ssize_t[:, ::1] groups
    cdef const double[:, ::1] walks
    cdef vector[double] values, riding
    cdef vector[int] boards, onward

    def __init__(self, origins, destinations, walks, groups):
        self.origins, self.destinations, self.walks = origins, destinations, walks
        self.groups = groups

    def arrivals(
        self, const Py_ssize_t[::1] leaves, const Py_ssize_t[::1] reaches,
        const double[::1] prices, const double[::1] limits=None,
    ):
        """By group, the least arrival step plus prices; and the starts and segments of the paths.

        Only a path whose value is under its group's limit is listed.
        """
        cdef const Py_ssize_t[::1] order = np.argsort(leaves, kind="stable")
        cdef Py_ssize_t count = self.groups.shape[0], stops = self.walks.shape[0], group, cell
        cdef Py_ssize_t last = max(np.max(reaches, initial=0), np.max(self.groups[:, 1], initial=0))
        totals, firsts = np.empty(count), np.zeros(count + 1, np.intp)
        cdef double[::1] least = totals
        cdef Py_ssize_t[::1] starts = firsts
        cdef vector[int] used
        cdef int segment
        cdef bint traces = limits is not None
        with nogil:
            for group in range(count):
                if not group or self.groups[group, 0] != self.groups[group - 1, 0]:
                    self.sweep(self.groups[group, 0], last, order, leaves, reaches, prices)
                cell = self.groups[group, 1] * stops + self.groups[group, 2]
                least[group], segment = self.values[cell], self.boards[cell]
                while traces and segment >= 0 and least[group] < limits[group]:
                    used.push_back(segment)
                    segment = self.onward[segment]
                starts[group + 1] = used.size()
        return totals, firsts, np.array(used, np.intp)

    cdef int sweep(
        self, Py_ssize_t goal, Py_ssize_t last, const Py_ssize_t[::1] order,
        const Py_ssize_t[::1] leaves, const Py_ssize_t[::1] reaches, const double[::1] prices,
    ) except -1 nogil:
        cdef Py_ssize_t stops = self.walks.shape[0], step, stop, cell, segment
        cdef Py_ssize_t waiting = order.shape[0] - 1
        cdef double value
        self.values.assign((last + 2) * stops, INFINITY)
        self.boards.assign((last + 2) * stops, -1)
        self.riding.assign(order.shape[0] + 1, INFINITY)
        self.onward.resize(order.shape[0])
        for step in range(last, -1, -1):
            for stop in range(stops):
                cell = step * stops + stop
                self.offer(cell, self.values[cell + stops], self.boards[cell + stops])
                if step + self.walks[stop, goal] <= self.values[cell]:
                    self.values[cell], self.boards[cell] = step + self.walks[stop, goal], -1
            while waiting >= 0 and leaves[order[waiting]] == step:
                segment, waiting = order[waiting], waiting - 1
                cell = reaches[segment] * stops + self.destinations[segment]
                value, self.onward[segment] = self.values[cell], self.boards[cell]
                # Of equal ways, stay on board.
                if segment + 1 < order.shape[0] and self.onward[segment] >= 0 and (
                    self.origins[segment + 1] == self.destinations[segment]
                    and leaves[segment + 1] >= reaches[segment]
                    and self.riding[segment + 1] <= value
                ):
                    self.onward[segment] = segment + 1
                self.riding[segment] = value = value + prices[segment]
                for stop in range(stops):
                    if self.walks[stop, self.origins[segment]] <= step:
                        cell = step - <Py_ssize_t>self.walks[stop, self.origins[segment]]
                        self.offer(cell * stops + stop, value, segment)
        return 0

    cdef inline void offer(self, Py_ssize_t cell, double value, int segment) noexcept nogil:
        if value < self.values[cell]:
            self.values[cell], self.boards[cell] = value, segment
