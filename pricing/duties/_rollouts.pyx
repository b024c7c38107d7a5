"""Rollouts: the best label at each trip and each relief point, finished greedily by the bounds.

Dominance leaves a tree of duties that share the few best beginnings. Column generation needs a duty
wherever a multiplier is wrong, and with rollouts it corrects them all in one round.
"""

cimport cython
from libc.math cimport INFINITY
from libcpp.algorithm cimport sort

from decomp.pricing.duties._dominance cimport ON_PIECE
from decomp.pricing.duties._selection cimport MARKS

cdef enum:
    CHILDREN = 3  # ways on from a label that are remembered for backtracking
    MOST_DEAD_ENDS = 6


@cython.final
cdef class Rollouts:
    """The seeds, and the depth-first search from one of them. `Labelling` makes the steps."""

    cdef int restart(self, Network network, Sieve sieve, bint is_wanted) except -1:
        self.network, self.sieve = network, sieve
        self.ranks.assign(MARKS * network.size, INFINITY if is_wanted else -INFINITY)
        if is_wanted and self.seeds.size() < self.ranks.size():
            self.seeds.resize(self.ranks.size())
        return 0

    cdef void note(self, int mark, const Label* label, int at, int line, int waiting) noexcept nogil:
        if label.rank < self.ranks[mark]:
            self.ranks[mark], self.seeds[mark] = label.rank, Placed(label[0], at, line, waiting)

    cdef int sort_seeds(self) except -1 nogil:
        cdef int mark
        self.order.clear()
        for mark in range(<int>self.ranks.size()):
            if -INFINITY < self.ranks[mark] < INFINITY:
                self.order.push_back(pair[float, int](self.ranks[mark], mark))
        sort(self.order.begin(), self.order.end())
        return 0

    cdef int begin(self, int mark) except -1 nogil:
        self.stack.clear()
        self.children.clear()
        self.dead_ends, self.cutoff = 0, INFINITY
        cdef const Placed* seed = &self.seeds[mark]
        return self.add_child(&seed.label, seed.at, seed.line, seed.waiting)

    cdef int add_child(self, const Label* label, int at, int line, int waiting) except -1 nogil:
        """Keeps the best few that can still be legal, in the order of their ranks."""
        if label.rank >= self.cutoff:
            return 0
        cdef Placed child = Placed(label[0], at, line, waiting)
        if not (label.is_followed or self.sieve.admit(&child.label, self._time(&child), waiting)):
            return 0
        if child.label.rank >= self.cutoff:
            return 0
        if self.children.size() < CHILDREN:
            self.children.resize(self.children.size() + 1)
        cdef int k = self.children.size() - 1
        while k and self.children[k - 1].label.rank > child.label.rank:
            self.children[k] = self.children[k - 1]
            k -= 1
        self.children[k] = child
        if self.children.size() == CHILDREN:
            self.cutoff = self.children.back().label.rank
        return 0

    cdef bint advance(self, Placed* into, double finished) except -1 nogil:
        """Gives the next label to extend, if any promises more than the duty `finished` so far."""
        cdef size_t older = self.stack.size()
        while not self.children.empty():
            self.stack.push_back(self.children.back())
            self.children.pop_back()
        self.cutoff = INFINITY
        if self.stack.size() == older:
            self.dead_ends += 1
            if finished < INFINITY:
                return False
        if self.stack.empty() or self.dead_ends > MOST_DEAD_ENDS:
            return False
        into[0] = self.stack.back()
        self.stack.pop_back()
        return into.label.estimate < finished

    cdef int _time(self, const Placed* placed) noexcept nogil:
        if placed.waiting == ON_PIECE:
            return self.network.points[placed.at].time
        return self.network.slots[placed.at].time
