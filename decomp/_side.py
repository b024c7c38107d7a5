"""Rows and bounds that the search adds to a model: by branching, as cuts, or lazily."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from itertools import count, starmap

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import coo_array, csr_array, issparse

from decomp._form import Form
from decomp._model import Floats, Matrix, Row, Subproblem
from decomp._oracle import Pairs
from decomp.master._lines import Lines
from decomp.master._pool import as_lines

_keys = count(1 << 31)  # past those of a model's own rows

SOME, NONE = (1, math.inf), (0, 0)  # the ranges of a variable that is used, and of one that is not


@dataclass(frozen=True, eq=False)
class Box:
    """Bounds on some variables, each named once."""

    variables: NDArray[np.intp]
    lower: Floats
    upper: Floats

    @classmethod
    def of(cls, *bounds: tuple[int, float, float]) -> "Box":
        variables, lower, upper = np.array(bounds, float).reshape(-1, 3).T
        return cls(variables.astype(np.intp), lower, upper)

    def holds(self, origins: Lines) -> NDArray[np.bool_]:
        values = origins.at(self.variables)
        return np.asarray(((values >= self.lower) & (values <= self.upper)).all(axis=1))


@dataclass(frozen=True, eq=False)
class Sum:
    """A linear expression. If `halved`, each column counts half of it, rounded down."""

    variables: NDArray[np.intp]
    coefficients: Floats
    halved: bool = False


@dataclass(frozen=True, eq=False)
class SideRow:
    """Limits a sum, or the number of columns in a box that starts with a subproblem's unit."""

    shape: Sum | Box
    lower: float = -math.inf
    upper: float = math.inf
    is_cut: bool = False  # may be dropped without harm
    key: int = field(default_factory=lambda: next(_keys))

    def implies(self, other: "SideRow") -> bool:
        """Whether it limits the same thing, and no less."""
        if self.lower < other.lower or self.upper > other.upper:
            return False
        fields = zip(vars(self.shape).values(), vars(other.shape).values(), strict=True)
        return type(self.shape) is type(other.shape) and all(starmap(np.array_equal, fields))


@dataclass(frozen=True, eq=False)
class Restriction:
    """What a node adds to its parent.

    Attributes:
        limits: On ordinary variables, and on every column. A unit's lower bound demands a column.
        rows: Further rows.
        banned: Boxes, starting with a unit, in which no column may lie.
    """

    limits: Box = field(default_factory=Box.of)
    rows: tuple[SideRow, ...] = ()
    banned: tuple[Box, ...] = ()


def ryan_foster_pairs(banned: Sequence[Box], first: int) -> tuple[Pairs, Pairs]:
    """The pairs that a subproblem's banned boxes keep together and apart, counted from `first`."""
    apart, alone = set[tuple[int, int]](), set[tuple[int, int]]()
    for box in (box for box in banned if len(box.variables) == 3):
        one, other = (box.variables[1:] - first).tolist()
        ranges = [*zip(box.lower[1:], box.upper[1:], strict=True)]
        if ranges == [SOME, SOME]:
            apart.add((one, other))
        elif ranges in ([SOME, NONE], [NONE, SOME]):
            alone.add((one, other) if ranges[0] == SOME else (other, one))
    together = [(one, other) for one, other in alone if one < other and (other, one) in alone]
    return tuple(sorted(together)), tuple(sorted(apart))


class SideRows:
    """The side rows of a node, as matrices."""

    def __init__(self, form: Form, rows: Sequence[SideRow] = ()) -> None:
        self.rows = tuple(rows)
        self.lower = np.array([row.lower for row in rows], float)
        self.upper = np.array([row.upper for row in rows], float)
        self.keys = np.array([row.key for row in rows], np.intp)
        self.boxes = {k: row.shape for k, row in enumerate(rows) if isinstance(row.shape, Box)}
        empty = Sum(np.zeros(0, np.intp), np.zeros(0))
        sums = [row.shape if isinstance(row.shape, Sum) else empty for row in rows]
        self.halved = np.array([shape.halved for shape in sums], bool)
        self.sizes = np.array([np.abs(shape.coefficients).max(initial=0) or 1 for shape in sums])
        if rows:
            self.terms = csr_array(
                (
                    np.concatenate([shape.coefficients for shape in sums]),
                    np.concatenate([shape.variables for shape in sums]),
                    np.cumsum([0, *(len(shape.variables) for shape in sums)]),
                ),
                (len(rows), form.width),
            )
            by_variable, own = self.terms.tocsc(), len(form.costs)
            self.matrix = as_lines(by_variable[:, :own])
            self.ordinary = by_variable[:, own:].toarray().T

    def __len__(self) -> int:
        return len(self.rows)

    def coefficients(self, origins: Lines) -> Floats:
        """Columns by rows."""
        values = origins.times(self.matrix).dense()
        values[:, self.halved] //= 2
        for index, box in self.boxes.items():
            values[:, index] = box.holds(origins)
        return values


def expressions(
    form: Form, terms: Mapping[Subproblem, Matrix], ordinary: Matrix | None
) -> csr_array:
    """A user's expressions as lines over all variables."""
    blocks = [(part.name, _start(form, part), part._size, terms[part]) for part in terms]
    if ordinary is not None:
        blocks.append(("ordinary variables", len(form.costs), len(form.ordinary.costs), ordinary))
    cells, heights = [np.zeros((3, 0))], set()
    for name, start, size, given in blocks:
        block = coo_array(given if issparse(given) else np.array(given, float, ndmin=2))
        block = block.reshape((1, -1)) if block.ndim == 1 else block
        if block.shape[1] != size or not np.isfinite(block.data).all():
            raise ValueError(f"{name}: an expression needs {size} finite coefficients")
        cells.append(np.array([block.data, block.row, block.col + start]))
        heights.add(block.shape[0])
    if len(heights) > 1:
        raise ValueError(f"the terms disagree on the number of expressions: {sorted(heights)}")
    data, lines, variables = np.concatenate(cells, axis=1)
    places = lines.astype(np.intp), variables.astype(np.intp)
    return csr_array((data, places), (max(heights, default=1), form.width))


def side_row(form: Form, row: Row, *, is_cut: bool = False) -> SideRow:
    if not isinstance(row, Row):
        raise TypeError(f"a callback must give Rows, not {row!r}")
    line = expressions(form, row.terms, row.ordinary)
    if line.shape[0] != 1 or not -math.inf < row.upper >= row.lower < math.inf:
        raise ValueError("a Row holds one expression, and bounds with something between them")
    return SideRow(Sum(line.indices.astype(np.intp), line.data), row.lower, row.upper, is_cut)


def _start(form: Form, part: Subproblem) -> int:
    if part not in form.subproblems[part.index : part.index + 1]:
        raise ValueError(f"{part.name} belongs to another model")
    return int(form.starts[part.index])
