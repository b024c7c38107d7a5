import numpy as np
from numpy.typing import NDArray

def minimise_on_simplices(
    hessian: NDArray[np.float64],
    sizes: NDArray[np.float64],
    gradient: NDArray[np.float64],
    owners: NDArray[np.intp],
    components: int,
    shares: NDArray[np.float64],
    gap: float,
    deadline: float,
    cancel: bytes | bytearray,
) -> None: ...
def line_minimum(
    linear: float,
    start: NDArray[np.float64],
    change: NDArray[np.float64],
    lower: NDArray[np.float64],
    upper: NDArray[np.float64],
) -> float: ...
