"""Writes a compact MIP row by row, and turns it into a case."""

import math
from collections import defaultdict
from collections.abc import Callable, Hashable, Iterable
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy.sparse import csc_array, csr_array

import decomp
from decomp.compact import Program, Reformulation

Decoder = Callable[[decomp.Solution], np.ndarray]


@dataclass(frozen=True)
class Case:
    """`decompose` gives the model, and the way from its solutions to the program's values."""

    program: Program
    blocks: dict[str, list[int]]
    decompose: Callable[[], tuple[decomp.Model, Decoder]]


class Compact:
    def __init__(self, *, maximise: bool = False) -> None:
        self._maximise = maximise
        self._variables: list[tuple[float, float, bool]] = []
        self._rows: list[tuple[np.ndarray, np.ndarray, float, float]] = []
        self._blocks: dict[str, list[int]] = defaultdict(list)

    def variables(
        self, costs: ArrayLike, upper: ArrayLike = 1, *, whole: bool = True
    ) -> np.ndarray:
        """Their numbers, in the shape of the costs."""
        costs, first = np.asarray(costs, float), len(self._variables)
        limits = np.broadcast_to(upper, costs.shape)
        self._variables += [(*own, whole) for own in zip(costs.flat, limits.flat, strict=True)]
        return np.arange(first, len(self._variables)).reshape(costs.shape)

    def row(
        self,
        variables: ArrayLike,
        entries: ArrayLike = 1,
        lower: float = -math.inf,
        upper: float = math.inf,
        block: Hashable = None,
    ) -> None:
        if block is not None:
            self._blocks[str(block)].append(len(self._rows))
        variables = np.ravel(variables).astype(int)
        self._rows.append((variables, np.full(len(variables), entries, float), lower, upper))

    def program(self) -> Program:
        costs, upper, whole = zip(*self._variables, strict=True)
        variables, entries, *ranges = zip(*self._rows, strict=True)
        starts, shape = np.cumsum([0, *map(len, variables)]), (len(variables), len(costs))
        matrix = csr_array((np.concatenate(entries), np.concatenate(variables), starts), shape)
        return Program(costs, matrix, *ranges, upper=upper, integer=whole, maximise=self._maximise)

    def with_model(self, decompose: Callable[[], tuple[decomp.Model, Decoder]]) -> Case:
        return Case(self.program(), self._blocks, decompose)

    def by_rows(self) -> Case:
        """The framework gets the compact model and its blocks, and no oracle."""
        program = self.program()

        def decompose() -> tuple[decomp.Model, Decoder]:
            reformulation = Reformulation(program, self._blocks)
            return reformulation.model, reformulation.values

        return Case(program, self._blocks, decompose)

    def by_oracles(
        self, parts: Iterable[tuple[np.ndarray, decomp.Oracle]], *, tell_rows: bool = False
    ) -> Case:
        """It gets the master's rows, and each block's variables and oracle."""
        program, parts = self.program(), [*parts]
        rows = np.setdiff1d(range(len(self._rows)), np.concatenate([*self._blocks.values()]))

        def decompose() -> tuple[decomp.Model, Decoder]:
            model, ties = decomp.Model(maximise=self._maximise), csc_array(program.matrix[rows])
            model.add_rows(program.row_lower[rows], program.row_upper[rows])
            for (variables, oracle), block in zip(parts, self._blocks.values(), strict=True):
                model.add_subproblem(
                    oracle,
                    program.costs[variables],
                    ties[:, variables],
                    copies=(1, 1),
                    integer=program.integer[variables],
                    formulation=formulation(block, variables) if tell_rows else None,
                )
            return model, decode

        def formulation(block: list[int], variables: np.ndarray) -> decomp.Formulation:
            ranges = program.row_lower[block], program.row_upper[block]
            matrix = program.matrix[block][:, variables]
            return decomp.Formulation(matrix, *ranges, program.upper[variables])

        def decode(solution: decomp.Solution) -> np.ndarray:
            values = np.zeros(len(program.costs))
            for column in solution.columns:
                values[parts[column.subproblem.index][0]] = column.dense()
            return values

        return Case(program, self._blocks, decompose)
