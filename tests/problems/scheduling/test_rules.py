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


def test_an_unknown_name_lists_the_bundled_rules():
    with pytest.raises(InputError, match="the bundled rules are: standard"):
        read_rules("standart")
