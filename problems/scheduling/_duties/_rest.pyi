from decomp.pricing import CompiledResource
from decomp.problems.scheduling._day import Ints
from decomp.problems.scheduling._rules import Rules

class RestResource(CompiledResource):
    def __init__(
        self,
        rules: Rules,
        most_work: int,
        before: Ints,
        rests: Ints,
        lengths: Ints,
        presences: Ints,
    ) -> None: ...
    def reprice(self, paid: float, overtime: float, work: float) -> None: ...
    def work(self, starts: Ints, arcs: Ints) -> Ints: ...
