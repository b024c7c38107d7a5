"""Resources that no table can express, written in Cython."""


cdef class CompiledResource:
    """A state that paths carry beside their levels. Subclass it in Cython.

    The state is `size` doubles, which start as zeros. Completion bounds know nothing of it, so
    give the graph plain resources too for whatever can be said with them.
    """

    def __init__(self, int size):
        if size < 0:
            raise ValueError(f"size must not be negative, but is {size}")
        self.size = size

    cdef bint extend(self, int arc, double* state) noexcept nogil:
        """Takes the state over an arc; false if the path may not go on."""
        return True

    cdef bint covers(self, const double* ours, const double* theirs) noexcept nogil:
        """Whether every completion of `theirs` is open to `ours`, and costs no more in all.

        It is asked only where the same is true of the plain resources.
        """
        return False

    cdef double cost(self, const double* state) noexcept nogil:
        """What a path pays at the sink: never negative, and infinite if it may not end so."""
        return 0

    cdef double outlook(self, const double* state) noexcept nogil:
        """A guess of that cost, by which a heuristic search ranks paths on their way."""
        return 0
