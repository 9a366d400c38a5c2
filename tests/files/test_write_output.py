import csv
import os

import pytest

from fartail._files import to_csv, write_output


def test_the_input_is_not_replaced_under_any_name(tmp_path):
    source = tmp_path / "claims.csv"
    source.write_text("kept")
    (tmp_path / "soft").symlink_to(source)
    (tmp_path / "hard").hardlink_to(source)
    for name in ("claims.csv", "soft", "hard", f"../{tmp_path.name}/claims.csv"):
        with pytest.raises(ValueError, match="is the input file"):
            write_output(tmp_path / name, "lost", inputs=[source])
    assert source.read_text() == "kept"


def test_a_failed_write_leaves_the_old_file_and_nothing_else(tmp_path, monkeypatch):
    target = tmp_path / "out.csv"
    write_output(target, "old")

    def full(_):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr(os, "fsync", full)
    with pytest.raises(OSError, match=r"No space.*out\.csv"):
        write_output(target, "new")
    assert (target.read_text(), list(tmp_path.iterdir())) == ("old", [target])


@pytest.mark.parametrize("name", ["=1+1", "+1", "-1+1", "@SUM(A1)", "\t=1", " =1", "a;=1", "a\r=1"])
def test_names_stay_text_in_a_spreadsheet(name):
    text = to_csv([{"column": name, "value": -1.5, "low": float("nan")}])
    assert next(csv.reader(text.splitlines()[1:]))[1:] == ["-1.5", ""]
    for delimiter in ",;":
        for row in csv.reader(text.splitlines(), delimiter=delimiter):
            assert not any(cell.strip().startswith(tuple("=+-@")) for cell in row if cell != "-1.5")


@pytest.mark.parametrize("mode", [0o600, 0o640, 0o200])
def test_a_draft_is_never_more_readable_than_its_target(tmp_path, monkeypatch, mode):
    target = tmp_path / "book.xlsx"
    target.touch()
    target.chmod(mode)
    seen = []
    monkeypatch.setattr(os, "fsync", lambda draft: seen.append(os.fstat(draft).st_mode & 0o777))
    write_output(target, b"\xff\x00")
    assert [each & ~mode for each in seen] == [0]
    assert target.stat().st_mode & 0o777 == mode
    target.chmod(0o600)
    assert target.read_bytes() == b"\xff\x00"
