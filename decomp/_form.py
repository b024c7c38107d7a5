"""The model as the algorithms see it: minimising, in a few flat arrays."""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csc_array, csr_array

from decomp._model import Floats, Model, Subproblem
from decomp.master._lines import Lines


@dataclass(frozen=True, eq=False)
class Ordinary:
    """All ordinary variables of a model."""

    costs: Floats
    matrix: Lines  # variables by rows
    lower: Floats
    upper: Floats
    integer: NDArray[np.bool_]


@dataclass(frozen=True, eq=False)
class Choices:
    """The options of all of a model's decisions, numbered through."""

    variables: csr_array  # variables by options
    questions: csr_array  # options by questions
    priorities: NDArray[np.intp]


@dataclass(frozen=True, eq=False)
class Form:
    """All subproblems' variables are numbered through.

    Each subproblem ends with one more variable, its *unit*, which is 1 in every solution and
    carries the fixed cost and the entry in the convexity row. Convexity rows come last.
    """

    sign: int
    offset: float
    own_rows: int
    row_lower: Floats
    row_upper: Floats
    ordinary: Ordinary
    subproblems: tuple[Subproblem, ...]
    starts: NDArray[np.intp]  # each subproblem's first variable, and the end
    costs: Floats
    matrix: Lines  # variables by rows
    copies: Floats  # subproblems by (least, most)
    choices: Choices

    @cached_property
    def units(self) -> NDArray[np.intp]:
        return self.starts[1:] - 1

    def span(self, index: int) -> slice:
        """A subproblem's own variables."""
        return slice(self.starts[index], self.starts[index + 1] - 1)

    @cached_property
    def can_fall(self) -> NDArray[np.bool_]:
        """The rows whose activity some variable can lower."""
        rows, ordinary = np.zeros(len(self.row_lower), dtype=bool), self.ordinary.matrix
        rows[self.matrix.indices[self.matrix.entries < 0]] = True
        may_be_negative = np.repeat(self.ordinary.lower < 0, np.diff(ordinary.starts))
        rows[ordinary.indices[(ordinary.entries < 0) | may_be_negative]] = True
        return rows

    def row_sizes(self) -> Floats:
        """The largest coefficient of each row, or 1."""
        sizes = np.zeros(len(self.row_lower))
        for matrix in self.matrix, self.ordinary.matrix:
            np.maximum.at(sizes, matrix.indices, np.abs(matrix.entries))
        return np.where(sizes > 0, sizes, 1)

    def without_costs(self) -> "Form":
        ordinary = replace(self.ordinary, costs=np.zeros_like(self.ordinary.costs))
        return replace(self, offset=0.0, ordinary=ordinary, costs=np.zeros_like(self.costs))


def flatten(model: Model) -> Form:
    sign, parts = -1 if model._maximise else 1, tuple(model._subproblems)
    copies = np.array([part.copies for part in parts], dtype=float).reshape(-1, 2)
    limited = (copies[:, 0] > 0) | (copies[:, 1] < math.inf)
    rows = model.rows + int(limited.sum())
    matrix, costs = Lines(rows), [np.zeros(0)]
    for part, has_row, row in zip(parts, limited, model.rows + limited.cumsum() - 1, strict=True):
        _append(matrix, part.matrix)
        matrix.append(np.array([0, has_row], np.intc), np.array([row], np.intc), np.ones(1))
        costs += [part.costs, np.array([part.fixed_cost])]
    starts = np.cumsum([0, *(len(part.costs) + 1 for part in parts)])
    groups = model._variables
    ordinary = Ordinary(
        sign * np.concatenate([[], *(group.costs for group in groups)]),
        Lines(rows),
        np.concatenate([[], *(group.lower for group in groups)]),
        np.concatenate([[], *(group.upper for group in groups)]),
        np.concatenate([[], *(group.integer for group in groups)]).astype(bool),
    )
    for group in groups:
        _append(ordinary.matrix, group.matrix)
    # A least number of 0 is left out, so that the row's multiplier keeps one sign.
    least = np.where(copies[limited, 0] > 0, copies[limited, 0], -math.inf)
    return Form(
        sign=sign,
        offset=sign * model._offset,
        own_rows=model.rows,
        row_lower=np.concatenate([model._row_lower, least]),
        row_upper=np.concatenate([model._row_upper, copies[limited, 1]]),
        ordinary=ordinary,
        subproblems=parts,
        starts=starts,
        costs=sign * np.concatenate(costs),
        matrix=matrix,
        copies=copies,
        choices=_choices(model, starts),
    )


def _append(lines: Lines, columns: csc_array) -> None:
    starts, rows = (np.asarray(array, np.intc) for array in (columns.indptr, columns.indices))
    lines.append(starts, rows, columns.data)


def _choices(model: Model, starts: NDArray[np.intp]) -> Choices:
    members, answers, priorities = [], [], list[int]()
    questions = 0
    for decisions in model._decisions:
        for part, labels in decisions.options.items():
            members.append(_pairs(labels, starts[part.index], len(priorities)))
        for labels in decisions.questions:
            answers.append(_pairs(labels, len(priorities), questions))
            questions += labels.max(initial=-1) + 1
        priorities += [decisions.priority] * decisions.questions.shape[1]
    return Choices(
        _incidence(members, (starts[-1], len(priorities))),
        _incidence(answers, (len(priorities), questions)),
        np.array(priorities, dtype=np.intp),
    )


def _pairs(labels: NDArray[np.intp], first_line: int, first_label: int) -> NDArray[np.intp]:
    lines = np.flatnonzero(labels >= 0)
    return np.array([first_line + lines, first_label + labels[lines]])


def _incidence(pairs: list[NDArray[np.intp]], shape: tuple[int, int]) -> csr_array:
    lines, columns = np.concatenate([np.zeros((2, 0), np.intp), *pairs], axis=1)
    return csr_array((np.ones(len(lines)), (lines, columns)), shape)
