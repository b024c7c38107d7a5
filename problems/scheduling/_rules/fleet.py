"""The sections on costs, vehicles and places."""

from typing import Literal, Self

from pydantic import model_validator

from decomp.problems._shared.values import Cost, Count, Duration, Names, Section


class Costs(Section):
    """What a plan pays for. The first four are for vehicles, and the rest for duties."""

    vehicle: Cost
    empty_minute: Cost
    trip_minute: Cost = 0
    kilometre: Cost = 0
    duty: Cost
    paid_minute: Cost = 0
    overtime_minute: Cost = 0
    spread_minute: Cost = 0
    walk_minute: Cost = 0
    vehicle_change: Cost = 0
    split: Cost = 0


class Vehicles(Section):
    """How long a vehicle stands at least: after a trip, and in its depot."""

    layover: Duration = 0
    depot_stay: Duration = 0


class VehicleType(Section):
    """The lines that it may run, and its costs where they differ from `Costs`."""

    lines: Names | None = None
    vehicle: Cost | None = None
    empty_minute: Cost | None = None
    trip_minute: Cost | None = None
    kilometre: Cost | None = None


class Depot(Section):
    """The lines that it may run, and the most vehicles that it holds, in all and of each type."""

    lines: Names | None = None
    capacity: Count | None = None
    vehicle_types: dict[str, Count] | None = None


class Places(Section):
    """Where drivers may change, take a break, or leave a vehicle standing. `None` is anywhere."""

    relief: Names | None = None
    breaks: Names | None = None
    parking: Names | Literal["anywhere"] = ()

    @model_validator(mode="after")
    def _drivers_can_leave_parked_vehicles(self) -> Self:
        for place in () if self.parking == "anywhere" else self.parking:
            if self.relief is not None and place not in self.relief:
                raise ValueError(f"parking names {place}, but relief does not")
        return self
