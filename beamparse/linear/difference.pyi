import numpy as np
from numpy.typing import NDArray

class Difference:
    def arrays(self) -> tuple[NDArray[np.intp], NDArray[np.float32], NDArray[np.uint64]]: ...
