"""The rest rule as a resource. Whether a break is unpaid depends on when the duty will end."""

import numpy as np

cimport cython
from libc.math cimport INFINITY

from decomp.pricing.compiled cimport CompiledResource

cdef enum:
    LONG = 1  # there was a long break
    TIMELY = 2  # one started early enough
    VALID = 3
    MOST_OPEN = 8

# The seconds since sign-on at which a break's unpaid part may start and must end.
cdef struct Part:
    int start, end

cdef struct State:
    int length, presence
    int flags, rest
    int central  # the length from which the duty has had a central break, or 0
    int unpaid  # for sure
    int open, padding
    Part parts[MOST_OPEN]  # the breaks that the end of the duty may still come too close to


@cython.final
cdef class RestResource(CompiledResource):
    """By arc: when its break starts, how long that is, the arc's length, and that less splits."""

    cdef object rules
    cdef int[:, ::1] arcs
    cdef int shortest, most_work, guaranteed, overtime_after, room
    cdef int needed_from, long_break, starts_by, more_needed_above, more
    cdef int margin, most, central_margin, most_if_central
    cdef double paid_rate, overtime_rate, work_rate

    def __init__(self, rules, int most_work, before, rests, lengths, presences):
        self.rules, rest, pay = rules, rules.rest, rules.pay
        self.arcs = np.column_stack([before, rests, lengths, presences]).astype(np.intc)
        self.shortest, self.most_work = max(rules.breaks.shortest, 1), most_work
        self.guaranteed, self.overtime_after = pay.guaranteed, pay.overtime_after or 0
        self.needed_from, self.long_break = rest.needed_from, rest.long_break
        self.starts_by, self.more_needed_above = rest.starts_by, rest.more_needed_above
        self.more, self.margin, self.most = rest.more, rest.unpaid_margin, rest.most_unpaid
        self.central_margin, self.most_if_central = rest.central_margin, rest.most_unpaid_if_central
        self.room = (self.most_if_central + self.shortest - 1) // self.shortest
        if self.room > MOST_OPEN:
            raise ValueError(f"at most {MOST_OPEN} breaks can be unpaid")
        super().__init__((sizeof(State) - (MOST_OPEN - self.room) * sizeof(Part)) // 8)

    def __reduce__(self):
        rates = self.paid_rate, self.overtime_rate, self.work_rate
        return RestResource, (self.rules, self.most_work, *np.asarray(self.arcs).T), rates

    def __setstate__(self, rates):
        self.reprice(*rates)

    def reprice(self, double paid, double overtime, double work):
        """Sets what a second of each kind costs."""
        self.paid_rate, self.overtime_rate, self.work_rate = paid, overtime, work

    def work(self, const Py_ssize_t[::1] starts, const Py_ssize_t[::1] arcs):
        """The working time of legal paths, given end to end."""
        cdef Py_ssize_t[::1] found = np.zeros(starts.shape[0] - 1, np.intp)
        cdef Py_ssize_t path, k
        cdef State state
        for path in range(found.shape[0]):
            state.length = state.presence = state.flags = state.rest = 0
            state.central = state.unpaid = state.open = 0
            for k in range(starts[path], starts[path + 1]):
                self.extend(arcs[k], <double*>&state)
            found[path] = self._work(&state)
        return np.asarray(found)

    cdef bint extend(self, int arc, double* levels) noexcept nogil:
        cdef State* state = <State*>levels
        cdef const int* own = &self.arcs[arc, 0]
        cdef int k
        if own[1] > 0:
            self._rest(state, own[0], own[1])
        state.length += own[2]
        state.presence += own[3]
        while state.open and state.parts[0].end + self.margin <= state.length:
            state.unpaid = min(state.unpaid + state.parts[0].end - state.parts[0].start, self.most_if_central)
            state.open -= 1
            for k in range(state.open):
                state.parts[k] = state.parts[k + 1]
            state.parts[state.open] = Part(0, 0)
        return state.flags & TIMELY or state.presence <= max(self.starts_by, self.needed_from)

    cdef inline void _rest(self, State* state, int before, int seconds) noexcept nogil:
        cdef int start = state.length + before, end = start + seconds
        state.flags |= LONG * (seconds >= self.long_break)
        state.flags |= TIMELY * (state.presence + before <= self.starts_by)
        state.rest = min(state.rest + seconds, self.more)
        cdef int central_end = max(start, self.central_margin) + self.long_break
        if not state.central and central_end <= end:
            state.central = max(central_end + self.central_margin, 1)
        start = max(start, self.margin)
        if end - start >= self.shortest and self._unpaid(state, 1 << 30) < self.most_if_central:
            state.parts[state.open] = Part(start, end)
            state.open += 1

    cdef inline int _unpaid(self, const State* state, int length) noexcept nogil:
        """If the duty ends at that length, and before any cap."""
        cdef int total = state.unpaid, part, k
        for k in range(state.open):
            part = min(state.parts[k].end, length - self.margin) - state.parts[k].start
            total += part if part >= self.shortest else 0
        return total

    cdef inline int _work(self, const State* state) noexcept nogil:
        if state.flags != VALID:
            return state.presence
        cdef int most = self.most_if_central if 0 < state.central <= state.length else self.most
        return state.presence - min(self._unpaid(state, state.length), most)

    cdef inline double _price(self, int work) noexcept nogil:
        cdef double overtime = self.overtime_rate * max(work - self.overtime_after, 0)
        return self.paid_rate * max(work, self.guaranteed) + overtime + self.work_rate * work

    cdef double cost(self, const double* levels) noexcept nogil:
        cdef const State* state = <const State*>levels
        cdef int work = self._work(state)
        if work > self.most_work or (work >= self.needed_from and state.flags != VALID):
            return INFINITY
        if work > self.more_needed_above and state.rest < self.more:
            return INFINITY
        return self._price(work) - self._price(max(state.presence - self.most_if_central, 0))

    cdef bint covers(self, const double* our_levels, const double* their_levels) noexcept nogil:
        cdef const State* ours = <const State*>our_levels
        cdef const State* theirs = <const State*>their_levels
        if theirs.flags & ~ours.flags or ours.rest < theirs.rest:
            return False
        # Our lead in presence must make up for all unpaid rest that we may end up lacking.
        cdef int lead = theirs.presence - ours.presence, shift = theirs.length - ours.length, k
        cdef int lacking = max(theirs.unpaid - ours.unpaid, 0)
        cdef bint is_alike = ours.open == theirs.open
        for k in range(ours.open if is_alike else 0):
            is_alike &= ours.parts[k].start + shift == theirs.parts[k].start
            is_alike &= ours.parts[k].end + shift == theirs.parts[k].end
        if not is_alike:
            lacking = max(self._unpaid(theirs, 1 << 30) - self._unpaid(ours, ours.length), 0)
        if shift < 0 or (shift and ours.length < self.central_margin):
            lacking = self.most_if_central
        elif theirs.central and not 0 < ours.central <= max(theirs.central - shift, ours.length):
            lacking = max(lacking, self.most_if_central - self.most)
        return min(lacking, self.most_if_central) <= lead

    cdef double outlook(self, const double* levels) noexcept nogil:
        """Supposes a duty of the guaranteed length and a margin, a quarter of it breaks."""
        cdef const State* state = <const State*>levels
        cdef int ahead = max(self.guaranteed - max(state.length, self.margin), 0)
        cdef int lacking = self.most_if_central - self._unpaid(state, 1 << 30) - ahead // 4
        return (self.paid_rate + self.work_rate) * max(lacking, 0)
