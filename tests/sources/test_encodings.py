"""No encoding is guessed."""

import pytest

from cisql.sources._files import unpacked
from cisql.sources._settings import Settings
from tests.kit.commands import refusal, saved
from tests.sources.kit import read


@pytest.mark.parametrize(
    ("word", "encoding"), [("Köln", "cp1252"), ("Plzeň", "cp1250"), ("Muğla", "cp1254"), ("東京", "cp932")]
)
def test_a_code_page_must_be_named(word, encoding, tmp_path, size):
    file = saved(tmp_path / "t.csv", f"g,x\na,1\nb,1\n{word},1\n".encode(encoding))
    message = refusal(3, "mean", file, "x", "--by", "g")
    assert "line 4: the text is not UTF-8" in message
    assert "--encoding cp1252" in message
    assert read(file, keys=["g"], encoding=encoding)["g"] == ["a", "b", word]


def test_a_bad_byte_far_into_a_file(tmp_path):
    content = b"g,x\n" + b"a,1\n" * 20_000 + b"\x81,1\n" + b"a,1\n" * 20_000
    call = ("mean", saved(tmp_path / "t.csv", content), "x", "--by", "g")
    assert "line 20002: the text is not UTF-8" in refusal(3, *call)
    assert "line 20002: the text is not cp1252" in refusal(3, *call, "--encoding", "cp1252")


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16-le", "utf-16-be"])
def test_a_mark_outranks_the_setting(encoding, tmp_path):
    file = saved(tmp_path / "t.csv", "\ufeffg\nKöln\n".encode(encoding))
    assert read(file, keys=["g"], encoding="cp1251")["g"] == ["Köln"]


def test_utf_16_without_a_mark(tmp_path):
    file = saved(tmp_path / "t.csv", "x\n1\n".encode("utf-16-le"))
    assert "utf-16-le" in refusal(3, "mean", file, "x")
    assert "is not utf-16" in refusal(3, "mean", file, "x", "--encoding", "utf-16")
    assert read(file, ["x"], encoding="utf-16-le")["x"] == [1]


def test_utf_8_is_not_copied(tmp_path):
    file = saved(tmp_path / "t.csv", "g\nKöln\n".encode("utf-8-sig"))
    assert unpacked("t.csv", file, Settings(str(file)), tmp_path).path == file
