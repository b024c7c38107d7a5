import numpy as np
from numpy.typing import NDArray

from decomp.pricing._network import Network

RESOURCE_LIMIT: int

class Labelling:
    def __init__(self, network: Network) -> None: ...
    def solve(
        self,
        costs: NDArray[np.float64],
        threshold: float,
        width: int,
        max_paths: int,
        overlap: float,
        max_labels: int,
        deadline: float,
        cancel: bytes | bytearray,
    ) -> tuple[NDArray[np.intc], NDArray[np.intc], NDArray[np.float64], float, bool, int]: ...
