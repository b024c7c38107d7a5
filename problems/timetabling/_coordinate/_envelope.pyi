import numpy as np
from numpy.typing import NDArray

def follow(
    times: NDArray[np.intp], costs: NDArray[np.float64], later: NDArray[np.intp]
) -> tuple[NDArray[np.float64], NDArray[np.intp]]: ...
