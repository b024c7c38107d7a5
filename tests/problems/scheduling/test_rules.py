from importlib.resources import files

import pytest

from decomp import InputError
from decomp.problems.scheduling import Rules, read_rules

STANDARD = (files("decomp.problems.scheduling") / "rules/standard.toml").read_text()


def test_rules_survive_being_saved(tmp_path):
    rules = read_rules("standard")
    assert (rules.piece.longest, rules.duty_types["day"].latest_end) == (18000, 65640)
    assert Rules.model_validate(rules.model_dump(mode="json", exclude_none=True)) == rules
    (tmp_path / "own.toml").write_bytes(STANDARD.replace("\n", "\r\n").encode("utf-16"))
    assert read_rules(tmp_path / "own.toml") == rules


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        (
            "shortest_break = 45",
            "shortest_brake = 45",
            "duty_types.early.shortest_brake: unknown key",
        ),
        ("vehicle = 1000", "", "costs.vehicle: missing"),
        ("vehicle = 1000", "vehicle = -1", "costs.vehicle: .*greater than or equal to 0"),
        ("vehicle = 1000", "vehicle = nan", "costs.vehicle"),
        (
            "shortest = 30",
            "shortest = 400",
            "piece: longest must be positive and at least shortest",
        ),
        ('"16:30"', "16.5", 'early.latest_end: write a time of day as "H:MM"'),
        ('"18:14"', '"9:00"', "duty_types.day.latest_end leaves no room"),
        ("format = 1", "format = 2", "format"),
        ("[piece]", "[piece", r"not valid TOML: .*line 14"),
    ],
)
def test_faults_are_named(tmp_path, old, new, message):
    (tmp_path / "own.toml").write_text(STANDARD.replace(old, new, 1))
    with pytest.raises(InputError, match=f"own.toml: .*{message}"):
        read_rules(tmp_path / "own.toml")


@pytest.mark.parametrize("name", ["german", "austrian"])
def test_the_other_bundled_rules_survive_too(name):
    rules = read_rules(name)
    assert Rules.model_validate(rules.model_dump(mode="json", exclude_none=True)) == rules


@pytest.mark.parametrize(
    ("name", "old", "new", "message"),
    [
        ("german", '["2x20"]', '["2 by 20"]', r"break_rules.2x20.patterns.0: write up to six"),
        ("german", '["1x8"]', '["1x5"]', "sixth.patterns has breaks under breaks.shortest"),
        ("german", '"3x15", "sixth"]', '"3x15", "6th"]', r"early.break_rules: there is no .*6th"),
        ("german", 'split_from = "2:00"', "", "costs.split needs breaks.split_from"),
        ("german", "splits = 1", "splits = 1\npieces = 1", "split: splits needs at least 2 pieces"),
        ("german", '"12:59:59"', '"7:00"', "mid: earliest_start must not exceed latest_start"),
        ("german", "[piece]", "[[limits]]\nleast = 3\nmost = 2\n[piece]", "limits.0: least must"),
        ("german", "[piece]", '[[limits]]\ntypes = ["x"]\nmost = 2\n[piece]', "duty_types.x"),
        ("german", "[piece]", "[depots.D]\nvehicle_types = {x = 1}\n[piece]", "vehicle_types.x"),
        ("german", "[piece]", '[places]\nrelief = []\nparking = ["A"]\n[piece]', "parking names A"),
        ("austrian", 'break_rules = ["driving"]', "", "break_rules.driving: no duty type names"),
        ("austrian", "on_vehicle", "paid", r"breaks.paid contradicts \[rest\]"),
        ("austrian", "walk_minute", "overtime_minute", "overtime_minute needs pay.overtime_after"),
    ],
)
def test_contradictions_are_named(tmp_path, name, old, new, message):
    text = (files("decomp.problems.scheduling") / f"rules/{name}.toml").read_text(encoding="utf-8")
    (tmp_path / "own.toml").write_text(text.replace(old, new, 1), encoding="utf-8")
    with pytest.raises(InputError, match=f"own.toml: .*{message}"):
        read_rules(tmp_path / "own.toml")


def test_an_unknown_name_lists_the_bundled_rules():
    with pytest.raises(InputError, match="the bundled rules are: austrian, german, standard"):
        read_rules("standart")
