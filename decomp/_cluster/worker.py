"""What runs on a worker. It keeps parcels itself, since Dask drops copies that no task awaits."""

import threading

from decomp._cluster.parcel import Parcel
from decomp._run import Run

KEPT_PARCELS = 4

_parcels: dict[str, bytes | Parcel] = {}
_runs: dict[str, Run] = {}
_opening = threading.Lock()


def store(token: str, content: bytes) -> None:
    _parcels[token] = content
    for old in [*_parcels][:-KEPT_PARCELS]:
        del _parcels[old]


def perform(token: str, message: bytes, seconds: float, name: str) -> bytes | None:
    """The answer, or `None` if the parcel is not here."""
    run = _runs[name] = Run(seconds)
    try:
        with _opening:
            parcel = _parcels.get(token)
            if isinstance(parcel, bytes):
                parcel = _parcels[token] = Parcel.opened(parcel)
        return None if parcel is None else parcel.dumps(parcel.work(parcel.loads(message), run))
    finally:
        del _runs[name]


def cancel(name: str) -> None:
    if run := _runs.get(name):
        run.cancel()
