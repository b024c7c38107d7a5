"""The pricing stages of duties, from a narrow beam search to exact labelling."""

from dataclasses import replace
from typing import NamedTuple

from decomp.pricing.duties import Agreement, Effort

HEURISTIC_STAGES = 3  # of a model that proves bounds; others have two
EXACT_STAGE = 2  # from here on no move is left out, so a search can be widened until it is exact
WIDEST = 5000  # labels at a point; the limit keeps a call finite

_FAR = 256  # places for the next piece; under a guarantee, the far ones cost no more than the near
_PROVING_BUCKETS = 256  # of the completion bounds in a proof
_LONG_DUTY = 11 * 3600  # seconds; the bounds of a longer duty are too coarse for a proof
_MOST_BUCKETS = 768  # that such a duty gets
_MOST_CELLS = 3_000_000  # points times buckets, so that its tables stay small


class Stage(NamedTuple):
    """A search, the most duties that it returns for each trip, and how much they may overlap."""

    effort: Effort
    duties_per_trip: float = 1.0
    overlap: float = 0.95


def _proving(width: int) -> Stage:
    """The bound depends on the worst duty alone, so this stage returns one wherever it can."""
    return Stage(Effort(width=width, buckets=_PROVING_BUCKETS, greed=0.5, rollouts=True), 2.0, 0.99)


_PLAIN = (
    Stage(Effort(width=4, moves=10, walks=12, buckets=128)),
    Stage(Effort(width=3, moves=40, walks=_FAR, buckets=256, rollouts=True), overlap=0.99),
    _proving(40),
    _proving(WIDEST),
)
# The completion bounds know nothing of break rules, so far more labels look good.
_WITH_BREAK_RULES = (
    Stage(Effort(width=5, moves=10, walks=12, buckets=128, rollouts=True), 0.5),
    Stage(Effort(width=14, moves=20, walks=_FAR, buckets=256, rollouts=True), overlap=0.99),
    _proving(60),
    _proving(WIDEST),
)


def stages_of(agreement: Agreement, kind: int, points: int) -> tuple[Stage, ...]:
    """For the family of this duty type, from the cheapest on."""
    duty_type = agreement.types[kind]
    stages = _WITH_BREAK_RULES if duty_type.break_rules or agreement.rest else _PLAIN
    buckets = min(_MOST_CELLS // points // 16 * 16, _MOST_BUCKETS)
    if duty_type.pieces[1] == 1 or duty_type.longest <= _LONG_DUTY or buckets <= _PROVING_BUCKETS:
        return stages
    return *stages[:EXACT_STAGE], *(
        stage._replace(effort=replace(stage.effort, buckets=buckets))
        for stage in stages[EXACT_STAGE:]
    )
