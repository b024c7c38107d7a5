"""The parts of a result file that every checker reads alike."""

import math
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any, TypeVar

from decomp._errors import InputError
from decomp._result import Status

Plan = TypeVar("Plan")


def has_format(path: Path, document: Mapping[str, Any], format: str) -> bool:
    """Whether the result has this format, as in `name/1`. A later version is an error."""
    given = str(document.get("format"))
    if given != format and given.partition("/")[0] == format.partition("/")[0]:
        raise InputError(path, f"this version reads {format}, not {given}; install a newer one")
    return given == format


def check_claims(
    path: Path,
    document: Mapping[str, Any],
    key: str,
    kind: type[Plan],
    judge: Callable[[Plan], tuple[list[str], float]],
    *,
    maximise: bool = False,
    is_partial: bool = False,
) -> list[str]:
    """The faults of a result whose plan stands under `key`.

    `judge` gets the plan, checked to be a `kind`, and returns its faults and its true cost. The
    result's cost, bound and status must agree with that. `is_partial` says that the result lists
    work as uncovered.
    """
    from pydantic import ConfigDict, TypeAdapter, ValidationError

    def field(name: str, wanted: Any) -> Any:
        try:
            strict = ConfigDict(strict=True, allow_inf_nan=False)
            return TypeAdapter(wanted, config=strict).validate_python(document.get(name))
        except ValidationError as error:
            first = error.errors()[0]
            raise InputError(
                path, first["msg"], ".".join(map(str, (name, *first["loc"])))
            ) from error

    status, claimed = document.get("status"), field("cost", float | None)
    if status not in (Status.OPTIMAL, Status.FEASIBLE, Status.PARTIAL):
        if status not in (Status.INFEASIBLE, Status.UNKNOWN):
            raise InputError(path, f"there is no status {status!r} for this problem", "status")
        empty = claimed is None and not document.get(key)
        return [] if empty else [f"The status is {status}, but there is a solution."]
    bound = field("upper_bound" if maximise else "lower_bound", float | None)
    faults, cost = judge(field(key, kind))
    if faults:
        return faults

    def is_cost(value: float | None) -> bool:
        return value is not None and math.isclose(value, cost, rel_tol=1e-6, abs_tol=1e-6)

    if is_partial != (status == Status.PARTIAL):
        faults.append(
            f"The status is {status}, but {'some' if is_partial else 'no'} work is uncovered."
        )
    if not is_cost(claimed):
        faults.append(f"The cost is {cost:.10g}, not {claimed}.")
    if bound is not None and not is_cost(bound) and (bound < cost) == maximise:
        faults.append(f"The bound {bound} is beaten by the solution's cost of {cost:.10g}.")
    elif status == Status.OPTIMAL and not is_cost(bound):
        faults.append(f"The status is optimal, but the bound is {bound}.")
    return faults
