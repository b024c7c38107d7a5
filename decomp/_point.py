"""A solution of the relaxation, as callbacks and users see it."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise

import numpy as np
from numpy.typing import ArrayLike, NDArray

from decomp._form import Form
from decomp._leaf import Leaf
from decomp._model import Floats, Subproblem
from decomp._node import Node
from decomp.master._lines import Lines


@dataclass(frozen=True, eq=False)
class Column:
    """A solution of a subproblem: its non-zero variables, in order, and their amounts."""

    subproblem: Subproblem
    variables: NDArray[np.intp]
    amounts: Floats

    @classmethod
    def of(cls, subproblem: Subproblem, variables: ArrayLike) -> "Column":
        """The column that holds each variable as often as it is named."""
        named, counts = np.unique(np.asarray(variables, np.intp), return_counts=True)
        return cls(subproblem, named, counts.astype(float))

    def dense(self) -> Floats:
        """The value of each of the subproblem's variables."""
        values = np.zeros(len(self.subproblem.costs))
        values[self.variables] = self.amounts
        return values


class Point:
    """Columns with weights, which may be fractions, and values for the ordinary variables.

    `point[subproblem]` is the value of each of its variables, summed over the columns.

    Attributes:
        weights: Of the `columns`.
        values: Of the ordinary variables.
    """

    def __init__(self, form: Form, origins: Lines, weights: Floats, values: Floats) -> None:
        self._form, self._origins, self.weights, self.values = form, origins, weights, values

    def __getitem__(self, subproblem: Subproblem) -> Floats:
        return self._totals[self._form.spans[subproblem.index]].copy()

    @cached_property
    def columns(self) -> tuple[Column, ...]:
        """The columns in use."""
        return tuple(as_columns(self._form, self._origins))

    @cached_property
    def _totals(self) -> Floats:
        """Of all variables, ordinary ones included."""
        return np.concatenate([self._origins.weighted_sum(self.weights), self.values])


def point_at(form: Form, node: Node) -> Point:
    pool, origins = node.pool, node.taken.take(np.arange(len(node.taken)))
    used = pool.ordinary + np.flatnonzero(pool.values[pool.ordinary :] > 1e-9)
    origins.extend(pool.origins, used)
    weights = np.concatenate([np.ones(len(node.taken)), pool.values[used]])
    return Point(form, origins, weights, pool.values[: pool.ordinary].copy())


def point_of(form: Form, leaf: Leaf) -> Point:
    return Point(form, leaf.columns, np.ones(len(leaf.columns)), leaf.values.copy())


def as_columns(form: Form, origins: Lines) -> Iterator[Column]:
    variables, amounts = origins.indices.astype(np.intp), origins.entries
    for owner, (start, end) in zip(
        form.owners(origins.ends()), pairwise(origins.starts), strict=True
    ):
        own = slice(start, end - 1)
        yield Column(form.subproblems[owner], variables[own] - form.starts[owner], amounts[own])
