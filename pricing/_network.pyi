import numpy as np
from numpy.typing import NDArray

class Network:
    nodes: int
    arcs: int
    resources: int
    def __init__(
        self,
        tails: NDArray[np.intc],
        heads: NDArray[np.intc],
        source: int,
        sink: int,
        use: NDArray[np.float64],
        resets: NDArray[np.uint8],
        lower: NDArray[np.float64],
        upper: NDArray[np.float64],
        least: NDArray[np.float64],
        times: NDArray[np.float64],
    ) -> None: ...
