"""The conversation between the framework and a subproblem."""

from dataclasses import dataclass
from typing import Protocol

import numpy as np
from numpy.typing import ArrayLike, NDArray

from decomp._run import Run


@dataclass(frozen=True, eq=False)
class Request:
    """Asks for solutions of least cost. Oracles minimise, whatever the model's sense.

    Attributes:
        costs: The reduced cost of each of the subproblem's variables.
        forbidden: The variables that must be zero.
        threshold: Only solutions that cost less are of use; others are ignored.
        stage: From 0, the quickest pricing stage, upwards.
        exact: Whether this is the last stage, which should find the optimum and a bound.
        run: Its deadline and cancel flag hold for the oracle too.
    """

    costs: NDArray[np.float64]
    forbidden: NDArray[np.bool_]
    threshold: float
    stage: int
    exact: bool
    run: Run


@dataclass(frozen=True, eq=False)
class SparseSolutions:
    """Solutions end to end, by their non-zero variables.

    Attributes:
        starts: Where each solution starts in `variables`, and where the last one ends.
        variables: One that is named twice in a solution counts twice.
        amounts: The value of each of `variables`; by default 1.
    """

    starts: ArrayLike
    variables: ArrayLike
    amounts: ArrayLike | None = None


@dataclass(frozen=True, eq=False)
class Reply:
    """What an oracle found.

    Attributes:
        solutions: Vectors over the subproblem's variables, or the same in sparse form.
        bound: Proven: no solution costs less. `inf` says that there is none at all.
    """

    solutions: ArrayLike | SparseSolutions = ()
    bound: float | None = None


class Oracle(Protocol):
    """Solves one subproblem; a plain function will do. Several may run in threads at once."""

    def __call__(self, request: Request, /) -> Reply:
        """Answers the request."""


class OracleError(ValueError):
    """An oracle's reply cannot be right."""
