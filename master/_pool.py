"""The columns that a restricted master works on."""

import copy
from typing import Self

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csc_array

from decomp.master._lines import Lines
from decomp.master._solver import Floats


class ColumnPool:
    """The ordinary variables, which stay, followed by generated columns, each held once.

    Attributes:
        ordinary: How many ordinary variables there are.
        costs: By column, as are `lower`, `upper`, `values` and `keys`.
        values: The last primal values; masters update them in place.
        keys: A hash of a generated column's cost and coefficients.
        matrix: A line for each column, over the master's rows.
        origins: A line for each column, over the subproblems' variables.
    """

    def __init__(
        self, costs: Floats, lower: Floats, upper: Floats, matrix: Lines, variables: int
    ) -> None:
        self.ordinary = count = len(costs)
        self.costs, self.lower, self.upper = costs, lower, upper
        self.values, self.keys = np.clip(0.0, lower, upper), np.arange(count, dtype=np.uint64)
        self.matrix, self.origins = matrix.take(np.arange(count)), Lines(variables)
        self.origins.append(np.zeros(count + 1, np.intc), np.zeros(0, np.intc), np.zeros(0))
        self._banned: frozenset[int] = frozenset()
        self._known: set[int] | None = None

    def __len__(self) -> int:
        return len(self.costs)

    def add(self, costs: Floats, matrix: Lines, origins: Lines) -> int:
        """Appends those of the columns that are new, and returns their number."""
        if self._known is None:
            self._known = {*self.keys.tolist(), *self._banned}
        keys = matrix.hashes(costs)
        unknown = {key: line for line, key in enumerate(keys.tolist()) if key not in self._known}
        self._known.update(unknown)
        new, zeros = np.fromiter(unknown.values(), np.intp), np.zeros(len(unknown))
        self.costs = np.concatenate([self.costs, costs[new]])
        self.lower = np.concatenate([self.lower, zeros])
        self.upper = np.concatenate([self.upper, zeros + np.inf])
        self.values = np.concatenate([self.values, zeros])
        self.keys = np.concatenate([self.keys, keys[new]])
        self.matrix.extend(matrix, new)
        self.origins.extend(origins, new)
        return len(new)

    def generated(self) -> Lines:
        """The origins of the generated columns."""
        return self.origins.take(np.arange(self.ordinary, len(self)))

    def subset(self, keep: NDArray[np.bool_]) -> Self:
        """A copy with the ordinary variables and the kept columns."""
        kept = np.flatnonzero(keep | (np.arange(len(self)) < self.ordinary))
        other = copy.copy(self)
        other.costs, other.lower, other.upper = self.costs[kept], self.lower[kept], self.upper[kept]
        other.values, other.keys, other._known = self.values[kept], self.keys[kept], None
        other.matrix, other.origins = self.matrix.take(kept), self.origins.take(kept)
        return other

    def banning(self, column: int) -> Self:
        """A copy that lacks this column and will not take it again."""
        other = self.subset(np.arange(len(self)) != column)
        other._banned |= {int(self.keys[column])}
        return other


def as_columns(lines: Lines) -> csc_array:
    """The scipy matrix that has these lines as its columns."""
    return csc_array((lines.entries, lines.indices, lines.starts), (lines.width, len(lines)))
