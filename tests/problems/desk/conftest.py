import zipfile

import pytest

STOPS = ["</script><img src=x onerror=document.title='hit'>", "Caf\xe9 \x1b[2J", "007"]


@pytest.fixture
def feed(desk):
    """Two lines between three stops, all with awkward names, on weekdays of January 2027."""
    trips, calls = [], []
    for number in range(24):
        hour, route = 6 + number // 2, "ab"[number // 12]
        ends = [("s0", "s1"), ("s1", "s2")][number // 12][:: -1 if number % 2 else 1]
        trips.append(f"{route},week,t{number},old\n")
        for order, stop in enumerate(ends):
            time = f"{hour}:{30 * (number % 2) + 25 * order:02}:00"
            calls.append(f"t{number},{time},{time},{stop},{order}\n")
    tables = {
        "agency": "agency_name,agency_url,agency_timezone\nTown,https://example.org,UTC\n",
        "routes": "route_id,route_short_name,route_type\na,=1+1,3\nb,</script>,3\n",
        "stops": "stop_id,stop_name,stop_lat,stop_lon\n"
        + "".join(f"s{k},{name},50.0{3 * k},8\n" for k, name in enumerate(STOPS)),
        "calendar": "service_id,monday,tuesday,wednesday,thursday,friday,saturday,sunday,"
        "start_date,end_date\nweek,1,1,1,1,1,0,0,20270104,20270131\nend,0,0,0,0,0,1,1,20270104,20270131\n",
        "trips": "route_id,service_id,trip_id,block_id\na,end,sunday,kept\n" + "".join(trips),
        "stop_times": "trip_id,arrival_time,departure_time,stop_id,stop_sequence\n"
        "sunday,9:00:00,9:00:00,s0,1\nsunday,9:20:00,9:20:00,s1,2\n" + "".join(calls),
    }
    with zipfile.ZipFile(desk.folder / "feed.zip", "w") as archive:
        for name, text in tables.items():
            archive.writestr(f"{name}.txt", text)
    return desk.folder / "feed.zip"
