cimport cython
from libcpp.utility cimport pair
from libcpp.vector cimport vector

from decomp.pricing.duties._breaks cimport Tallies
from decomp.pricing.duties._costs cimport Costs
from decomp.pricing.duties._family cimport Family
from decomp.pricing.duties._label cimport Label
from decomp.pricing.duties._rest cimport Rests

# The labels at a point in one phase, or at a slot of one line.
cdef struct Bucket:
    vector[Label] labels
    float cutoff  # a label of this rank would not be kept
    size_t room  # at this size it is sifted


@cython.final
cdef class Sieve:
    cdef Family family
    cdef Costs costs
    cdef Tallies tallies
    cdef Rests rests
    cdef size_t width
    cdef double time_value
    cdef float least_dropped  # the least estimate of a label that only the width has cost
    cdef long kept, dominated
    cdef vector[pair[float, int]] heap
    cdef vector[Label] survivors
    cdef vector[int] newcomers

    cdef int restart(self, Family family, Costs costs, size_t width, double time_value) except -1
    cdef int sift(self, Bucket* bucket, int now, int waiting) except -1 nogil
    cdef bint _is_dominated(self, Label* label, int now, int waiting) except -1 nogil
    cdef bint admit(self, Label* label, int now, int waiting) except -1 nogil
    cdef bint _is_like_a_survivor(self, const Label* label) noexcept nogil
    cdef bint _follow(self, Label* label, int now) except -1 nogil
    cdef float _outlook(self, const Label* label, int now, int waiting) noexcept nogil
    cdef bint _dominates(self, const Label* ours, const Label* theirs, int now, int waiting, int left) noexcept nogil
    cdef bint _pause_dominates(self, const Label* ours, const Label* theirs, int now, int is_split) noexcept nogil

# In place of the kind of pause that labels wait in.
cdef enum:
    ON_PIECE = -1
