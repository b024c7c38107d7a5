"""The commands around packages, the pick by seniority, and people's calendars."""

import datetime as dt
import json
import re
from pathlib import Path

import pytest

from decomp import InputError
from decomp.problems.rostering import (
    Activity,
    Bid,
    Contract,
    Person,
    Rostering,
    WeekDuty,
    build_packages,
    pick,
    read_week_duties,
    roster,
    rotate_duties,
)
from decomp.problems.rostering._calendars._report.icalendar import icalendar_files
from decomp.problems.rostering._calendars._report.sheets import Entry

HOUR = 3600
STORED = Path(__file__).parent.parent / "stored"
EXAMPLE = Path(__file__).parents[3] / "examples/packages"
HEADER = "duty,days,sign_on,sign_off,work\n"


@pytest.fixture(scope="module")
def posted():
    """P1 to P3 work Monday to Friday from 5:00, 9:00 and 13:00, P4 at weekends; P5 is elsewhere."""
    weeks = [(5, 0, "A"), (9, 0, "A"), (13, 0, "A"), (1, 2, "A"), (5, 0, "B")]
    return build_packages(
        [
            WeekDuty(f"d{start}", day, start * HOUR, (start + 8) * HOUR, 8 * HOUR, depot=depot)
            for start, first, depot in weeks
            for day in range(first, first + 5)
        ]
    )


def awarded(roster, *choices, **options):
    bids = [Bid(str(turn), tuple(listed.split())) for turn, listed in enumerate(choices)]
    return [award.week and award.week.id for award in pick(roster, bids, **options).awards]


def events(text):
    """Each one's properties, after unfolding."""
    bodies = re.findall(r"BEGIN:VEVENT\r\n(.*?)\r\nEND:VEVENT", text.replace("\r\n ", ""), re.S)
    return [dict(line.split(":", 1) for line in body.split("\r\n")) for body in bodies]


def test_the_posted_table_has_times_types_and_totals():
    duties = [WeekDuty("R", day, 0, 8 * HOUR, 7 * HOUR, type="split") for day in range(6)]
    duties[-1] = WeekDuty("S", 5, 9 * HOUR, 17 * HOUR, 7 * HOUR, type="spread")
    page = build_packages(duties).page()
    html = page.html()
    cells = re.findall(r"<td[^>]*>([^<]*)</td>", html)
    row = ["P1", *["R 0:00\u20138:00 spl"] * 5, "", "", "35:00", "40:00"]
    assert (cells[cells.index("P1") :][:10], "spl = split" in html) == (row, True)
    assert page.sheets["packages"].rows[0][-4:] == (35, 40, 5, 0)


def test_each_driver_in_turn_gets_their_best_open_choice(posted):
    assert awarded(posted, "P2 P1", "P2 P4", "P4 spare P1", "P1") == ["P2", "P4", None, "P1"]


def test_whose_choices_are_gone_gets_the_nearest_week_or_picks_last(posted):
    assert awarded(posted, *["P1"] * 6) == ["P1", "P2", "P3", "P4", "P5", None]
    assert awarded(posted, "P3", "P3", "P2") == ["P3", "P2", "P1"]
    assert awarded(posted, "P3", "P3", "P2", otherwise="last") == ["P3", "P1", "P2"]
    assert awarded(posted, "", "P1") == ["P2", "P1"]


def test_drivers_stay_at_their_depot_and_open_weeks_fall_to_the_spare_board(posted):
    outcome = pick(posted, [Bid("x", ("P5",), "B"), Bid("y", ("P5",), "B")])
    assert (outcome.awards[1].week, len(outcome.page().sheets["spare"].rows)) == (None, 20)
    with pytest.raises(ValueError, match="x works at B, but P1 is at A"):
        pick(posted, [Bid("x", ("P1",), "B")])


def test_the_calendars_of_a_rotation_cover_each_duty_of_each_date_once():
    cycle = rotate_duties(read_week_duties(EXAMPLE / "duties.csv")[:40], gap=0.1)
    outcome = pick(cycle, [Bid(week.id) for week in cycle.weeks])
    first = dt.date(2027, 1, 7)
    calendars = [events(text) for text in outcome.calendars(first, 2).values()]
    expected = [
        (f"{date:%Y%m%d}", duty.id)
        for date in (first + dt.timedelta(day) for day in range(14))
        for duty in {*cycle.duties} - {*cycle.spare}
        if duty.day == date.weekday()
    ]
    worked = [
        (e["DTSTART"][:8], e["SUMMARY"][:3]) for some in calendars for e in some if "DTEND" in e
    ]
    assert sorted(worked) == sorted(expected)
    later = events(outcome.calendars(dt.date(2027, 1, 4), 2)["W1.ics"])
    names = [name for week in cycle.weeks[:2] for name in week.duties if name]
    assert [event["SUMMARY"][:3] for event in later] == names


def test_an_icalendar_file_is_escaped_folded_and_passes_midnight():
    name = "a,b;c\\d\r\nEND:VEVENT" + "\u00e9\u6f22" * 40
    night = Entry(1, name, "night", 23 * HOUR, 31 * HOUR, 7 * HOUR, "Quay")
    (text,) = icalendar_files({"A": [night]}, dt.date(2027, 12, 30), 7, "").values()
    assert max(len(line.encode()) for line in text.split("\r\n")) <= 75
    (event,) = events(text)
    assert (event["DTSTART"], event["DTEND"]) == ("20271231T230000", "20280101T070000")
    assert event["SUMMARY"] == "a\\,b\\;c\\\\d\\nEND:VEVENT" + "\u00e9\u6f22" * 40 + " (night)"
    changed = {"A": [Entry(0, "other", "", 0, HOUR, HOUR)], "B": [night._replace(day=0)]}
    again, other = map(events, icalendar_files(changed, dt.date(2027, 12, 31), 7, "").values())
    assert again[0]["UID"] == event["UID"] != other[0]["UID"]


def test_every_id_gets_a_safe_file_of_its_own():
    ids = ["Ann Lee", "../x", "a/b", "a\\b", "a_b", "bob", "Bob", "NUL", "..", "x" * 300, "x" * 301]
    files = icalendar_files(dict.fromkeys(ids, ()), dt.date(2027, 1, 4), 7, "Spare board")
    assert len({name.casefold() for name in files}) == len(ids)
    assert all(re.fullmatch(r"[\w ]{1,50}(~\w{10})?\.ics", name) for name in files)
    assert ("Ann Lee.ics" in files, "NUL.ics" in files) == (True, False)
    assert events(files["a_b.ics"])[0]["DTEND;VALUE=DATE"] == "20270111"


def test_the_calendar_of_a_roster_has_times_kinds_leave_and_totals():
    work = (
        Activity("a+b", 0, 6 * HOUR, 9 * HOUR, 3 * HOUR, shift="early"),
        Activity("c", 0, 20 * HOUR, 25 * HOUR, 5 * HOUR, shift="late"),
    )
    person = Person("P", Contract(connection=1), leave=frozenset({2}))
    html = roster(Rostering(3, work, (person,))).page().html()
    cells = re.findall(r"<td[^>]*>([^<]*)</td>", html)
    day = "a+b 6:00\u20139:00 early + c 20:00\u201325:00 late"
    assert cells[cells.index("P") :][:6] == ["P", "1", "8:00", day, "", "leave"]
    assert {"off from 1:00", "1:00 +1"} <= {*cells}


def test_calendars_are_written_for_a_stored_roster(desk):
    done = desk.run("calendars", STORED / "roster", STORED / "roster-1.json", "--out", desk.out)
    rosters = json.loads((STORED / "roster-1.json").read_text(encoding="utf-8"))["rosters"]
    assert (done.exit_code, (desk.out / "sheets.html").exists()) == (0, True)
    for person, row in rosters.items():
        text = (desk.out / f"{person}.ics").read_bytes().decode()
        assert [event["SUMMARY"].split()[0] for event in events(text)] == [*filter(None, row)]


def test_a_weeks_result_is_read_with_its_paid_time_and_is_never_replaced(desk):
    times = {"depot": "D", "type": "t", "sign_on": "6:00", "sign_off": "14:00", "work": "7:00"}
    duty = {"id": "R1", **times, "paid": "8:30", "driving": "6:00"}
    dates = [f"2027-01-{day:02}" for day in range(6, 11)]
    week = desk.write(
        "week/result.json", json.dumps({"days": [{"dates": dates, "duties": [duty]}]})
    )
    assert desk.solve("packages", week.parent).exit_code == 0
    assert desk.result["packages"][0]["duties"] == [None, None, *["R1"] * 5]
    assert desk.result["cost"] == 300 + 30 * 42.5 + 15 * 2.5
    assert desk.check(week, spare=[{"depot": "D", "day": "Wed", "duty": "R1"}]).exit_code == 1
    stricter = desk.write("rules.toml", "week_driving = 29")
    assert "30:00 of driving" in desk.run("check", desk.out, "--rules", stricter).output
    assert "would replace it" in desk.run("packages", week, "--out", week.parent).output
    for source in week, week.parent:
        assert "`decomp packages`" in desk.solve("roster", source).output


def test_a_table_of_duties_may_have_ranges_of_days_and_nights(desk):
    path = desk.write("a.csv", "Run;Day;Start;End;Work\nN;Sat - Mon, wednesday;22:00;6:00;7,5\n")
    read = [(d.day, d.end / HOUR, d.work / HOUR) for d in read_week_duties(path)]
    assert read == [(day, 30, 7.5) for day in (0, 2, 5, 6)]


@pytest.mark.parametrize(
    ("rows", "cause"),
    [
        ("a,S,6:00,14:00,8", "line 2.*'s' is no day of the week"),
        ("a,Mon,6:00,14:00,9", "line 2.*more work than it is long"),
        ("a,Mon,14:00,13:00,1", "line 2.*must sign off after"),
        ("a,Mon-Fri,6:00,14:00,8\na,Tue,7:00,15:00,8", "line 3.*a on Tue is given twice"),
        ("", "there are 0 duties"),
    ],
)
def test_a_wrong_table_of_duties_is_refused(desk, rows, cause):
    with pytest.raises(InputError, match=cause):
        read_week_duties(desk.write("a.csv", HEADER + rows))


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("daily_rest = 660", "from 0 to 24 hours"),
        ("format = 2", "format"),
        ("[packages.a]\ndays = 6\ndays_off_together = 2", "6 days leave no 2 days off"),
        ("rotation.weeks.Quay = 3", "names no depot"),
    ],
)
def test_wrong_rules_are_refused(desk, text, cause):
    done = desk.solve("packages", EXAMPLE / "duties.csv", "--rules", desk.write("r.toml", text))
    assert (done.exit_code, "r.toml" in done.output, cause in done.output) == (2, True, True)


@pytest.mark.parametrize(
    ("bids", "outcome"),
    [
        ("person,seniority,choices\nA,2,P1|P2\nB,1,p1", "1,B,P1,choice,1\n2,A,P2,choice,2"),
        ("Driver;Hired;Choice 1;Choice2\nA;1.2.2020;1;2\nB;13.1.2020;1;", "2,A,P2,choice,2"),
        ("person,seniority,choices\nTotal,1,\nA,2,P1", "1,A,P1,choice,1"),
        ("person,choices\nA,P99", "line 2: there is no package or week 'P99'"),
        ("person,seniority,choices\nA,1,P1\nB,,P1", "B has no seniority"),
        ("person,choices\nA,P1\nA,P2", "person A is given twice"),
    ],
)
def test_bids_are_read_in_the_order_of_seniority(desk, bids, outcome):
    posted = STORED / "duties.csv", STORED / "packages-1.json"
    done = desk.solve("pick", *posted, desk.write("bids.csv", bids), "--from", "2027-01-04")
    if done.exit_code:
        assert outcome in done.output
    else:
        assert outcome in (desk.out / "pick.csv").read_text(encoding="utf-8")
        assert len(events((desk.out / "calendars/A.ics").read_bytes().decode())) == 60
