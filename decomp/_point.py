"""A solution of the relaxation, as callbacks and users see it."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise

import numpy as np
from numpy.typing import ArrayLike, NDArray

from decomp._form import Form
from decomp._leaf import Leaf
from decomp._model import Floats, Subproblem
from decomp._node import Node
from decomp._oracle import NewColumn, Reply, SparseSolutions
from decomp._replies import gather
from decomp.master._lines import Lines
from decomp.master._pool import column_keys


@dataclass(frozen=True, eq=False)
class Column:
    """A solution of a subproblem.

    Attributes:
        subproblem: The one that it solves.
        variables: The non-zero ones, in order. Under `Model.add_columns` they are its rows.
        amounts: Their values, or its coefficients.
        cost: Under `Model.add_columns`, its own cost; otherwise `None`.
        data: What its oracle attached to it. A mix of solutions has none.
    """

    subproblem: Subproblem
    variables: NDArray[np.intp]
    amounts: Floats
    cost: float | None = None
    data: object = None

    @classmethod
    def of(
        cls,
        subproblem: Subproblem,
        variables: ArrayLike,
        *,
        cost: float | None = None,
        data: object = None,
    ) -> "Column":
        """The column that holds each variable as often as its number is named."""
        numbers, size = np.asarray(variables), subproblem._size
        if numbers.dtype == bool or ((numbers % 1 != 0) | (numbers < 0) | (numbers >= size)).any():
            raise ValueError(
                f"{subproblem.name}: name variables by their numbers from 0 to {size - 1}, "
                "or give the value of each to `Column.of_values`"
            )
        named, counts = np.unique(numbers.astype(np.intp), return_counts=True)
        return cls(subproblem, named, counts.astype(float), cost, data)

    @classmethod
    def of_values(
        cls,
        subproblem: Subproblem,
        values: ArrayLike,
        *,
        cost: float | None = None,
        data: object = None,
    ) -> "Column":
        """The column with these values, whole or continuous, one for each variable."""
        dense = np.asarray(values, float)
        if dense.shape != (subproblem._size,):
            raise ValueError(
                f"{subproblem.name}: the values have the shape {dense.shape}, "
                f"but there are {subproblem._size} variables"
            )
        return cls(subproblem, np.flatnonzero(dense), dense[dense != 0], cost, data)

    def dense(self) -> Floats:
        """The value of each of the subproblem's variables."""
        values = np.zeros(self.subproblem._size)
        values[self.variables] = self.amounts
        return values


class Point:
    """Columns with weights, which may be fractions, and values for the ordinary variables.

    `point[subproblem]` is the value of each of its variables, summed over the columns.

    Attributes:
        weights: Of the `columns`.
        values: Of the ordinary variables.
        duals: By row, the multipliers that go with a point of a relaxation; otherwise `None`.
    """

    def __init__(
        self,
        form: Form,
        origins: Lines,
        weights: Floats,
        values: Floats,
        duals: Floats | None = None,
    ) -> None:
        self._form, self._origins, self.weights, self.values = form, origins, weights, values
        self.duals = duals

    def __getitem__(self, subproblem: Subproblem) -> Floats:
        return self._totals[self._form.spans[subproblem.index]][: subproblem._size].copy()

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
    duals = form.shown_duals(node.duals)
    return Point(form, origins, weights, pool.values[: pool.ordinary].copy(), duals)


def point_of(form: Form, leaf: Leaf) -> Point:
    return Point(form, leaf.columns, np.ones(len(leaf.columns)), leaf.values.copy())


def as_columns(form: Form, origins: Lines) -> Iterator[Column]:
    variables, amounts = origins.indices.astype(np.intp), origins.entries
    owners, keys = form.owners(origins.ends()), column_keys(origins)
    for owner, key, (start, after) in zip(owners, keys, pairwise(origins.starts), strict=True):
        part, end, cost = form.subproblems[owner], after - 1, None
        if part._columns is not None:
            has_cost = end > start and variables[end - 1] == form.units[owner] - 1
            end, cost = end - has_cost, float(amounts[end - 1]) if has_cost else 0.0
        numbers = variables[start:end] - form.starts[owner]
        yield Column(part, numbers, amounts[start:end], cost, form.attached.get(key))


def as_origins(form: Form, columns: Iterable[Column]) -> Lines:
    """The reverse of `as_columns`, for columns that a user gives."""
    parts, replies = [], []
    for column in columns:
        if not isinstance(column, Column):
            raise TypeError(f"a Column is needed, not {column!r}")
        part, cost = column.subproblem, column.cost
        if (cost is None) != (part._columns is None):
            raise ValueError(f"{part.name}: a Column has a `cost` under `add_columns`, and only so")
        sparse = SparseSolutions([0, len(column.variables)], column.variables, column.amounts)
        if part._columns is not None and cost is not None:
            sparse = part._columns.encode([NewColumn(cost, column.variables, column.amounts)])
        parts.append(part)
        replies.append(Reply(sparse, data=[column.data]))
    return gather(form, parts, replies).origins
