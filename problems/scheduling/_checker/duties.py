"""The rules on each duty, and those on all of them together."""

from collections.abc import Iterator, Sequence
from statistics import fmean

from decomp.problems.scheduling._checker.breaks import broken
from decomp.problems.scheduling._checker.shift import Shift
from decomp.problems.scheduling._plan import Duty
from decomp.problems.scheduling._rules import Limit, Rules
from decomp.problems.transit import format_clock


def faults_of(shift: Shift, name: str, rules: Rules) -> Iterator[str]:
    """Those of a duty of the type of that name."""
    kind = rules.duty_types[name]
    for what, count, allowed in (
        ("pieces", len(shift.stretches), kind.pieces),
        ("splits", shift.count("split"), kind.splits),
    ):
        if allowed and not allowed[0] <= count <= allowed[1]:
            wanted = " to ".join(map(str, sorted(set(allowed))))
            yield f"it has {count} {what}, but the type {name} has {wanted}"
    for pause, _, _, least_gap in shift.transfers:
        if kind.shortest_break <= pause.seconds and pause.gap < least_gap:
            yield f"it cannot get to its next piece in time after {format_clock(pause.start)}"
        elif 0 < kind.shortest_break <= pause.seconds and pause.role == "wait":
            yield f"its pause from {format_clock(pause.start)} is too short, or at no break place"
    for what, value, least, most in (
        ("it starts at", shift.sign_on, kind.earliest_start, kind.latest_start),
        ("it ends at", shift.sign_off, kind.earliest_end, kind.latest_end),
        ("it lasts", shift.length, None, kind.longest),
        ("its work is", shift.work, None, kind.most_work),
        ("its driving is", shift.total("driving"), None, kind.most_driving),
        *(
            ("its break is", own.pause.seconds, kind.shortest_break, None)
            for own in shift.transfers
        ),
    ):
        if least is not None and value < least:
            yield f"{what} {format_clock(value)}, but the least for {name} is {format_clock(least)}"
        if most is not None and value > most:
            yield f"{what} {format_clock(value)}, but the most for {name} is {format_clock(most)}"
    causes = {own: broken(rules.break_rules[own], shift.spells) for own in kind.break_rules}
    if causes and all(causes.values()):
        yield "it keeps to no break rule: " + "; ".join(
            f"under {own}, {why}" for own, why in causes.items()
        )
    if rest := rules.rest:
        work = f"its work of {format_clock(shift.work)}"
        if shift.work >= rest.needed_from and not shift.has_rest:
            long, early = format_clock(rest.long_break), format_clock(rest.starts_by)
            yield f"{work} needs a break of {long}, and one that starts by {early} into it"
        if shift.work > rest.more_needed_above and shift.total("break") < rest.more:
            yield f"{work} needs breaks of {format_clock(rest.more)} in all"


def passed_limits(rules: Rules, depots: Sequence[str], shifts: dict[Duty, Shift]) -> Iterator[str]:
    for number, limit in enumerate(rules.limits):
        for depot in (
            [None] if limit.depots is None else depots if limit.depots == "each" else limit.depots
        ):
            there = {duty: shift for duty, shift in shifts.items() if depot in (None, duty.depot)}
            where = f"limits.{number}" + ("" if depot is None else f", depot {depot}")
            yield from (f"{where}: {fault}" for fault in _passed(limit, there))


def _passed(limit: Limit, shifts: dict[Duty, Shift]) -> Iterator[str]:
    own = [
        shift for duty, shift in shifts.items() if limit.types is None or duty.type in limit.types
    ]
    figures: list[tuple[str, float, float | None, float | None]] = [
        ("the number of duties", len(own), limit.least, limit.most)
    ]
    if shifts:
        figures.append(("their share", len(own) / len(shifts), limit.least_share, limit.most_share))
    for what, seconds, most in (
        ("paid", [shift.paid for shift in own], limit.average_paid),
        ("working", [shift.work for shift in own], limit.average_work),
    ):
        if own and most is not None:
            figures.append(
                (f"the average of their {what} minutes", fmean(seconds) / 60, None, most / 60)
            )
    for what, value, low, high in figures:
        if low is not None and value < low - 1e-7:
            yield f"{what} is {value:g}, but must be {low:g} at least"
        if high is not None and value > high + 1e-7:
            yield f"{what} is {value:g}, but may be {high:g} at most"
