cdef class CompiledResource:
    cdef readonly int size

    cdef bint extend(self, int arc, double* state) noexcept nogil
    cdef bint covers(self, const double* ours, const double* theirs) noexcept nogil
    cdef double cost(self, const double* state) noexcept nogil
    cdef double outlook(self, const double* state) noexcept nogil
