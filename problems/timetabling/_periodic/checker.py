"""Holds times to the model as it was given. It shares no logic with the solvers."""

from collections.abc import Mapping

from decomp.problems.timetabling._periodic.model import Periodic


def check(model: Periodic, times: Mapping[str, int]) -> tuple[list[str], float]:
    """The faults and the weighted slack."""
    events, period, cost = model.events, model.period, 0.0
    faults = [
        f"event {e} needs a time from 0 to {period - 1}"
        for e in events
        if not 0 <= times.get(e, -1) < period
    ]
    faults += [f"there is no event {event}" for event in sorted(times.keys() - set(events))]
    if faults:
        return faults, cost
    for own in model.activities.values():
        slack = (times[own.head] - times[own.tail] - own.lower) % period
        cost += own.weight * slack
        if own.lower + slack > own.upper:
            faults.append(
                f"activity {own.id} takes {own.lower + slack}, not {own.lower} to {own.upper}"
            )
    for event, other, total in model.mirrors:
        if (times[event] + times[other] - total) % period:
            faults.append(f"events {event} and {other} are not symmetric")
    return faults, cost
