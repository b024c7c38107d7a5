import gzip
import os

import pytest

from decomp import InputError
from decomp.files import Source, open_text, read_text, write_text


@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252"]
)
def test_text_is_read_in_any_usual_encoding(tmp_path, encoding):
    (tmp_path / "a").write_bytes("name\r\nKöln €\r".encode(encoding))
    assert read_text(tmp_path / "a") == "name\nKöln €\n"


def test_a_guessed_encoding_is_noted(tmp_path):
    (tmp_path / "a").write_bytes("ö".encode() + b"\xe5\x81")
    notes = []
    with open_text(Source.of(tmp_path / "a"), notes) as text:
        assert text.read() == "öå\x81"
    assert "Windows-1252" in notes[0]


def test_packed_files_open_up_to_the_limit(tmp_path):
    (tmp_path / "a.gz").write_bytes(gzip.compress(b"x" * (3 << 20)))
    assert len(read_text(tmp_path / "a.gz")) == 3 << 20
    with (
        pytest.raises(InputError, match="limit of 2 MiB"),
        open_text(Source.of(tmp_path / "a.gz"), [], 2 << 20),
    ):
        pass


def test_a_failed_write_leaves_the_old_file(tmp_path, monkeypatch):
    def full_disk(_):
        raise OSError(28, "No space left on device")

    write_text(tmp_path / "a", "old")
    monkeypatch.setattr(os, "fsync", full_disk)
    with pytest.raises(InputError, match="No space left"):
        write_text(tmp_path / "a", "new")
    assert [file.read_text() for file in tmp_path.iterdir()] == ["old"]
