"""A place in the search: what is fixed there, and the columns and multipliers that fit it."""

import math
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from decomp._form import Form
from decomp._model import Floats
from decomp.master._lines import Lines
from decomp.master._pool import ColumnPool

_COLUMNS_PER_ROW, _COLUMNS_ANYWAY = 4, 1000


@dataclass(eq=False)
class Node:
    """A child has its own pool, so undoing a fixing is going back to the parent."""

    pool: ColumnPool
    duals: Floats
    forbidden: NDArray[np.bool_]  # by subproblem variable
    taken: Lines  # a line for each column fixed into the solution, repeats included
    used: Floats  # the sum of these lines,
    activity: Floats  # what they add to each row,
    cost: float = 0.0  # and what they cost
    bound: float = -math.inf
    estimate: float = -math.inf
    violation: float = math.inf

    @classmethod
    def root(cls, form: Form) -> "Node":
        ordinary, variables, rows = form.ordinary, len(form.costs), len(form.row_lower)
        return cls(
            ColumnPool(ordinary.costs, ordinary.lower, ordinary.upper, ordinary.matrix, variables),
            duals=np.zeros(rows),
            forbidden=np.zeros(variables, dtype=bool),
            taken=Lines(variables),
            used=np.zeros(variables),
            activity=np.zeros(rows),
        )

    def add_columns(self, form: Form, origins: Lines) -> int:
        """Adds solutions of subproblems to the pool, and returns how many were new."""
        return self.pool.add(origins.dot(form.costs), origins.times(form.matrix), origins)

    def shed_columns(self) -> None:
        """Keeps a full pool to the columns in use and those of least reduced cost."""
        pool = self.pool
        size = pool.ordinary + _COLUMNS_ANYWAY + _COLUMNS_PER_ROW * len(self.duals)
        if len(pool) > 1.5 * size:
            reduced = pool.costs - pool.matrix.dot(self.duals)
            dearest = np.partition(reduced, size)[size]
            self.pool = pool.subset((pool.values > 0) | (reduced <= dearest))

    def forbidding(self, variables: NDArray[np.bool_]) -> "Node":
        """The child in which these variables are zero."""
        forbidden = self.forbidden | variables
        pool = self.pool.subset(self.pool.origins.dot(forbidden.astype(float)) == 0)
        return replace(self, pool=pool, forbidden=forbidden)

    def taking(self, form: Form, columns: NDArray[np.intp]) -> "Node":
        """The child whose solution holds these columns of the pool, repeats included."""
        pool, taken = self.pool, self.taken.take(np.arange(len(self.taken)))
        taken.extend(pool.origins, columns)
        used = taken.weighted_sum(np.ones(len(taken)))
        activity = form.matrix.weighted_sum(used)
        forbidden = self.forbidden | _exhausted(form, used, activity)
        keep = pool.origins.dot(forbidden.astype(float)) == 0
        rest = pool.subset(keep)
        left = np.maximum(pool.values - np.bincount(columns, minlength=len(pool)), 0)
        rest.values[pool.ordinary :] = left[keep][pool.ordinary :]
        return replace(
            self,
            pool=rest,
            forbidden=forbidden,
            taken=taken,
            used=used,
            activity=activity,
            cost=float((form.costs * used).sum()),
        )

    def banning(self, column: int) -> "Node":
        """The child without this column. Oracles do not know of it, so it suits heuristics only."""
        return replace(self, pool=self.pool.banning(column))


def _exhausted(form: Form, used: Floats, activity: Floats) -> NDArray[np.bool_]:
    """The variables that no further column may use, once `used` is in the solution."""
    full = ~form.can_fall & (activity >= form.row_upper - 1e-9)
    closed, choices = form.matrix.dot(full.astype(float)) > 0, form.choices
    if len(choices.priorities):
        answered = (used @ choices.variables) @ choices.questions > 0.5
        closed |= choices.variables @ (choices.questions @ answered.astype(float)) > 0
    return closed
