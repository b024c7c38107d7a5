"""Work as people read it: in the cell of a calendar, and on a sheet of their own."""

from collections.abc import Collection, Iterable, Mapping, Sequence
from typing import NamedTuple

from decomp.problems.rostering._data.problem import DAY
from decomp.problems.transit import format_clock
from decomp.report import Sheet

_SHORTEST_CODE = 2  # letters for a kind of shift


class Entry(NamedTuple):
    """A duty or an activity in somebody's calendar. Times are seconds from the start of its day."""

    day: int
    id: str
    kind: str
    start: int
    end: int
    work: int
    place: str = ""


def clock(seconds: int) -> str:
    """`H:MM`, for a time or a duration. Seconds are dropped."""
    return format_clock(seconds - seconds % 60).removeprefix("0")


def _time_of_day(seconds: int) -> str:
    """As people read their own sheet: `6:00 +1` for 30:00."""
    days = max(seconds - 60, 0) // DAY
    return clock(seconds - days * DAY) + f" +{days}" * (days > 0)


def kind_codes(kinds: Iterable[str]) -> dict[str, str]:
    """By kind of shift: its first letters, as many as tell it from the others."""
    names = sorted({*kinds} - {""})

    def code(name: str) -> str:
        starts = (name[:length] for length in range(_SHORTEST_CODE, len(name) - 1))
        return next((s for s in starts if sum(n.startswith(s) for n in names) == 1), name)

    return {name: code(name) for name in names}


def legend(codes: Mapping[str, str]) -> str:
    """To follow a table's title."""
    explained = ", ".join(f"{code} = {kind}" for kind, code in codes.items() if code != kind)
    return f" ({explained})" if explained else ""


def cell(entry: Entry, codes: Mapping[str, str], *, has_times: bool = True) -> str:
    """Such as `R4 5:10-13:25 ea`."""
    times = f"{clock(entry.start)}\u2013{clock(entry.end)}" * has_times
    kind = codes.get(entry.kind) if entry.kind != entry.id else None
    return " ".join(filter(None, (entry.id, times, kind)))


def personal_sheet(
    days: Sequence[str], entries: Iterable[Entry], leave: Collection[int] = ()
) -> Sheet:
    """A row for each entry, each day off and each day of leave, and then the totals."""
    by_day: dict[int, list[Entry]] = {}
    for entry in sorted(entries, key=lambda entry: entry.start):
        by_day.setdefault(entry.day, []).append(entry)
    rows, busy_until = list[Sequence[object]](), 0
    for day, name in enumerate(days):
        for entry in by_day.get(day, ()):
            times = _time_of_day(entry.start), _time_of_day(entry.end), clock(entry.work)
            rows.append((name, entry.id, entry.kind, *times, entry.place))
            busy_until = max(busy_until, day * DAY + entry.end)
        if day not in by_day:
            is_busy, until = busy_until > day * DAY, clock(min(busy_until - day * DAY, DAY))
            state = "leave" if day in leave else "off"
            state = (
                "away"
                if busy_until > (day + 1) * DAY
                else f"{state} from {until}"
                if is_busy
                else state
            )
            rows.append((name, state, *[None] * 5))
    work = sum(entry.work for day in by_day.values() for entry in day)
    rows.append(
        ("Total", f"{len(by_day)} of {len(days)} days", None, None, None, clock(work), None)
    )
    return Sheet(["day", "duty", "kind", "from", "to", "work", "place"], rows)
