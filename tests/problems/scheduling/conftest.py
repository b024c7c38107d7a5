import numpy as np
import pytest

from decomp.problems.scheduling import Rules, read_rules
from decomp.problems.transit import Timetable, Trip


@pytest.fixture(scope="session")
def town():
    """Makes random timetables. An awkward one has missing and zero deadheads, and odd seconds."""

    def make(seed, trips, *, awkward=False, lengths=(10, 130)):
        random = np.random.default_rng(seed)
        places, depots = ["A", "B", "C"], ("D", "A" if awkward else "E")
        grain = 60 if not awkward else random.choice([7, 600])
        minutes = [0, 10, 20, 40, None] if awkward else [4, 9, 15, 26]
        drawn = {
            (a, b): random.choice(minutes)
            for a in [*places, *depots]
            for b in [*places, *depots]
            if a != b
        }
        made = []
        for number in range(trips):
            departure = int(
                random.integers(300 * 60, (700 if trips < 9 else 1300) * 60) // grain * grain
            )
            seconds = int(60 * random.integers(*lengths) // grain * grain)
            seconds *= not (awkward and random.random() < 0.1)
            origin, destination = map(str, random.choice(places, 2))
            made.append(
                Trip(f"T{number}", "1", origin, departure, destination, departure + seconds)
            )
        return Timetable(
            tuple(made), {pair: 60 * int(m) for pair, m in drawn.items() if m is not None}, depots
        )

    return make


@pytest.fixture(scope="session")
def rules_with():
    """Makes rules that differ from the standard ones in whole sections."""
    return lambda **sections: Rules.model_validate(
        read_rules().model_dump(mode="json", exclude_none=True) | sections
    )
