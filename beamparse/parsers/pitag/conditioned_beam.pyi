from beamparse.parsers.pitag.beam import Beam, Operations
from beamparse.parsers.pitag.context import Menus
from beamparse.parsers.pitag.estimator import Estimator

class ConditionedBeam(Beam):
    def __init__(
        self, operations: Operations, width: int, margin: float, menus: Menus, estimator: Estimator
    ) -> None: ...
