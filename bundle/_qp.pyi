import numpy as np
from numpy.typing import NDArray

def solve_qp(
    slopes: NDArray[np.float64],
    errors: NDArray[np.float64],
    owners: NDArray[np.intp],
    components: int,
    lower: NDArray[np.float64],
    upper: NDArray[np.float64],
    weight: float,
    shares: NDArray[np.float64],
) -> NDArray[np.float64]: ...
