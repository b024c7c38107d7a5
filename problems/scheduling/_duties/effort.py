"""How hard duty pricing tries at each stage."""

from dataclasses import replace
from typing import NamedTuple

from decomp.pricing.duties import Agreement, Effort


class Stage(NamedTuple):
    """A search, the most duties that it returns for each trip, and how much they may overlap."""

    effort: Effort
    duties_per_trip: float = 1.0
    overlap: float = 0.95


HEURISTIC_STAGES = 3  # for a bound; other searches have one fewer, and widen that for a proof
_EXACT_BUCKETS = 256


def _exact(width: int) -> Stage:
    """The bound depends on the worst duty alone, so this stage returns one wherever it can."""
    return Stage(Effort(width=width, buckets=_EXACT_BUCKETS, greed=0.5, rollouts=True), 2.0, 0.99)


_PLAIN = (
    Stage(Effort(width=2, moves=10, walks=12, buckets=64, rollouts=True), 0.5),
    Stage(Effort(width=3, moves=40, walks=48, buckets=256, rollouts=True), overlap=0.99),
    _exact(40),
    _exact(5000),
)
# The completion bounds know nothing of break rules, so far more labels look good and each costs
# more. Fine buckets then save as much in labels as they take.
_WITH_BREAK_RULES = (
    Stage(Effort(width=5, moves=10, walks=12, buckets=128, rollouts=True), 0.5),
    Stage(Effort(width=14, moves=20, walks=24, buckets=256, rollouts=True), overlap=0.99),
    _exact(60),
    _exact(5000),
)

# The bounds of a long duty are too coarse for a proof, so it gets more buckets as far as the tables
# of all points stay small.
_LONG_DUTY, _MOST_BUCKETS, _CELLS = 11 * 3600, 768, 3_000_000


def stages_of(agreement: Agreement, kind: int, points: int) -> tuple[Stage, ...]:
    """For the family of this duty type: the heuristic stages, and last the exact one."""
    own = agreement.types[kind]
    stages = _WITH_BREAK_RULES if own.break_rules or agreement.rest else _PLAIN
    buckets = min(_CELLS // points // 16 * 16, _MOST_BUCKETS)
    if own.pieces[1] == 1 or own.longest <= _LONG_DUTY or buckets <= _EXACT_BUCKETS:
        return stages
    finer = (stage._replace(effort=replace(stage.effort, buckets=buckets)) for stage in stages[2:])
    return *stages[:2], *finer
