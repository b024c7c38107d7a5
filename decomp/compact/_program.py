"""A mixed-integer linear program as arrays, and how other libraries' models become one."""

import math
from collections import Counter
from collections.abc import Iterable, Sequence
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.sparse import csc_array, csr_array, issparse

from decomp._model import Matrix


class Program:
    """Optimise `costs @ x + offset` with `row_lower <= matrix @ x <= row_upper`.

    The arguments become attributes, as arrays. Without names, variables are `x0`, `x1` and so on,
    and rows `r0`, `r1`.
    """

    def __init__(
        self,
        costs: ArrayLike,
        matrix: Matrix,
        row_lower: ArrayLike = -math.inf,
        row_upper: ArrayLike = math.inf,
        *,
        lower: ArrayLike = 0.0,
        upper: ArrayLike = math.inf,
        integer: ArrayLike = False,
        maximise: bool = False,
        offset: float = 0.0,
        names: Sequence[str] = (),
        row_names: Sequence[str] = (),
    ) -> None:
        self.matrix = csr_array(
            matrix if issparse(matrix) else np.array(matrix, ndmin=2), dtype=float, copy=True
        )
        self.matrix.sum_duplicates()
        self.matrix.eliminate_zeros()
        rows, count = self.matrix.shape
        self.costs, self.integer = np.full(count, costs, float), np.full(count, integer, bool)
        self.lower, self.upper = np.full(count, lower, float), np.full(count, upper, float)
        self.row_lower = np.full(rows, row_lower, float)
        self.row_upper = np.full(rows, row_upper, float)
        self.maximise, self.offset = maximise, offset
        self.names, self.row_names = _names(names, "x", count), _names(row_names, "r", rows)
        odd = ~np.isfinite(self.costs) | ~(self.lower < math.inf) | ~(self.upper > -math.inf)
        odd[self.matrix.indices[~np.isfinite(self.matrix.data)]] = True
        if odd.any():
            raise ValueError(
                f"variable {self.names[odd.argmax()]} has a cost, bound or entry that is no number"
            )
        if (odd := ~(self.row_lower < math.inf) | ~(self.row_upper > -math.inf)).any():
            raise ValueError(f"row {self.row_names[odd.argmax()]} has a bound that is no number")

    @classmethod
    def of(cls, model: Any) -> "Program":
        """The program of a `highspy.Highs` or a `gurobipy.Model`; a `Program` stays as it is."""
        if isinstance(model, Program):
            return model
        if hasattr(model, "getLp"):
            return _of_highs(model)
        if hasattr(model, "getConstrs"):
            return _of_gurobi(model)
        raise TypeError(f"a Program, a highspy.Highs or a gurobipy.Model is needed, not {model!r}")

    def find_rows(self, rows: Iterable[Any]) -> NDArray[np.intp]:
        """The numbers of rows given by name, by number, or as a solver's constraint objects."""
        numbers = []
        for row in [rows] if isinstance(rows, str) else rows:
            given = row if isinstance(row, str | int | np.integer) else row.index
            number = self._row_numbers.get(given, -1) if isinstance(given, str) else given
            if not 0 <= number < len(self.row_names):
                raise ValueError(f"the model has no row {given!r}")
            numbers.append(number)
        return np.array(numbers, np.intp)

    @cached_property
    def _row_numbers(self) -> dict[str, int]:
        return {name: number for number, name in enumerate(self.row_names)}


def _names(given: Sequence[str], letter: str, count: int) -> tuple[str, ...]:
    if len(given) not in (0, count):
        raise ValueError(f"{len(given)} names are given for {count}")
    names = tuple(name or f"{letter}{k}" for k, name in enumerate([*given] or [""] * count))
    if len(set(names)) < count:
        raise ValueError(f"the name {Counter(names).most_common(1)[0][0]} is used twice")
    return names


def _of_highs(highs: Any) -> Program:
    lp = highs.getLp()
    if highs.getHessianNumNz():
        raise ValueError("the objective is quadratic; only linear models can be decomposed")
    kinds, terms = np.array([*map(int, lp.integrality_)] or np.zeros(lp.num_col_)), lp.a_matrix_
    if (kinds > 1).any():
        name = _names(lp.col_names_, "x", lp.num_col_)[(kinds > 1).argmax()]
        raise ValueError(f"variable {name} is semi-continuous, which is not supported")
    layout = csc_array if terms.format_.name == "kColwise" else csr_array
    return Program(
        lp.col_cost_,
        layout((terms.value_, terms.index_, terms.start_), (lp.num_row_, lp.num_col_)),
        lp.row_lower_,
        lp.row_upper_,
        lower=lp.col_lower_,
        upper=lp.col_upper_,
        integer=kinds == 1,
        maximise=lp.sense_.name == "kMaximize",
        offset=lp.offset_,
        names=_padded(lp.col_names_, lp.num_col_),
        row_names=_padded(lp.row_names_, lp.num_row_),
    )


def _padded(names: Sequence[str], count: int) -> list[str]:
    return [*names, *[""] * (count - len(names))]


def _of_gurobi(model: Any) -> Program:
    model.update()
    for count, what in (
        (model.NumQNZs + model.NumQConstrs, "quadratic terms"),
        (model.NumSOS, "special ordered sets"),
        (
            model.NumGenConstrs + model.NumPWLObjVars,
            "general constraints or piecewise-linear costs",
        ),
        (model.IsMultiObj, "several objectives"),
    ):
        if count:
            raise ValueError(f"the model has {what}, which are not supported")
    variables, rows = model.getVars(), model.getConstrs()
    kinds = np.array(model.getAttr("VType", variables), str)
    names = model.getAttr("VarName", variables)
    if (odd := np.isin(kinds, ["S", "N"])).any():
        raise ValueError(
            f"variable {names[odd.argmax()]} is semi-continuous, which is not supported"
        )
    senses = np.array(model.getAttr("Sense", rows), str)
    sides = np.array(model.getAttr("RHS", rows))
    lower, upper = (np.array(model.getAttr(name, variables)) for name in ("LB", "UB"))
    return Program(
        model.getAttr("Obj", variables),
        model.getA(),
        np.where((senses == "<") | (sides <= -1e20), -math.inf, sides),
        np.where((senses == ">") | (sides >= 1e20), math.inf, sides),
        lower=np.where(
            kinds == "B", np.maximum(lower, 0), np.where(lower <= -1e20, -math.inf, lower)
        ),
        upper=np.where(
            kinds == "B", np.minimum(upper, 1), np.where(upper >= 1e20, math.inf, upper)
        ),
        integer=kinds != "C",
        maximise=model.ModelSense < 0,
        offset=model.ObjCon,
        names=names,
        row_names=model.getAttr("ConstrName", rows),
    )
