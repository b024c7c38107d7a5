"""One step of the dynamic programme over arrival times."""

from libc.math cimport INFINITY

import numpy as np


def follow(const Py_ssize_t[::1] times, const double[::1] costs, const Py_ssize_t[::1] later):
    """For each later time: the least cost plus half the squared gap, and which time gives it.

    Both lists of times ascend, and costs are finite.
    """
    totals, sources = np.full(len(later), INFINITY), np.zeros(len(later), np.intp)
    cdef double[::1] least = totals
    cdef Py_ssize_t[::1] best = sources
    if len(times) and len(later):
        with nogil:
            divide(
                &times[0], &costs[0], 0, times.shape[0], &later[0], &least[0], &best[0],
                later.shape[0],
            )
    return totals, sources


cdef void divide(
    const Py_ssize_t *times, const double *costs, Py_ssize_t first, Py_ssize_t end,
    const Py_ssize_t *later, double *least, Py_ssize_t *best, Py_ssize_t count,
) noexcept nogil:
    """A square is convex, so a later time never prefers an earlier source."""
    cdef Py_ssize_t middle = count // 2, source, gap
    if not count:
        return
    best[middle] = first
    for source in range(first, end):
        gap = later[middle] - times[source]
        if gap >= 0 and costs[source] + 0.5 * gap * gap < least[middle]:
            least[middle], best[middle] = costs[source] + 0.5 * gap * gap, source
    divide(times, costs, first, best[middle] + 1, later, least, best, middle)
    first, middle = best[middle], middle + 1
    divide(times, costs, first, end, later + middle, least + middle, best + middle, count - middle)
