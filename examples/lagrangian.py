"""Lagrangian relaxation of a compact model: name the rows, and get a bound and a mix."""

import numpy as np
from scipy.linalg import block_diag

import decomp
from decomp.compact import Program, relax_rows

costs = np.array([[4, 2, 7, 5, 6], [6, 5, 3, 8, 2]])
uses = np.array([[4, 3, 5, 2, 4], [3, 4, 5, 4, 5]])
once, fits = np.tile(np.eye(5), 2), block_diag(*uses)
program = Program(
    costs.ravel(),
    np.vstack([once, fits]),
    row_lower=[1] * 5 + [-np.inf] * 2,
    row_upper=[1] * 5 + [11, 9],
    upper=1,
    integer=True,
)

found = relax_rows(program, rows=range(5), options=decomp.Options(master="bundle"))
print(f"bound {found.bound:.2f}")
print(found.values.reshape(2, 5).round(2))
