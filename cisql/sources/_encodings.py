"""Text in any encoding, as UTF-8."""

import codecs
import re
import shutil
from pathlib import Path

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8",
}
_UNMARKED = {"utf-16-le": rb"([^\0]\0){3}", "utf-16-be": rb"(\0[^\0]){3}"}

# Other code pages also decode as Windows-1252, but into words that no western language has.
_LOWER, _UPPER = "ß-öø-ÿœšž", "À-ÖØ-ÞŒŠŽ"
_LETTER = f"[A-Za-z{_LOWER}{_UPPER}]"
_WORD = re.compile(r"[A-Za-z]*[^\x00-\x7f][A-Za-z\x80-\U0010ffff]*")
_SIGNS_OF_OTHERS = (
    "[\ufffd\u0192\u02c6\u02dc\u2021\u0178¤¦¨¬¯\u00b8]",  # not in the code page, or never in a table
    f"[{_LOWER}{_UPPER}]{{4}}|^[{_LOWER}{_UPPER}]{{2,}}$",  # Cyrillic or Greek
    "^[^A-Za-z]{4}|[^A-Za-z]{5}",  # East Asian
    f"^[{_LOWER}{_UPPER}¡-¿][¡-¿]$|^[¡-¯\u00b4¶-¿][{_LOWER}{_UPPER}]$",  # one character of it
    f"[a-z{_LOWER}][{_UPPER}]",  # a capital inside a word, as from a Mac
    f"{_LETTER}[¡£¥§©¶¹¼¾¿÷\u201a\u201c-\u201e\u2020\u2030][a-z{_LOWER}]",  # a sign there, as from DOS
    f"[a-z]{{2}}³[a-z]|^[£¥¼¾³¹\u201a][a-z{_LOWER}]{{2}}",  # Central European
    "[ÂÃ][\u00a0-¿]",  # UTF-8 on the same line
)
_FOREIGN = re.compile("|".join(_SIGNS_OF_OTHERS))
_MOST_WORDS, _FOREIGN_SHARE = 2000, 0.1


def declared(start: bytes, stated: str | None) -> str:
    """The encoding that a file's first bytes show, or else the user's, or else UTF-8."""
    marked = next((name for mark, name in _MARKS.items() if start.startswith(mark)), None)
    if marked or stated:
        return marked or codecs.lookup(stated or "").name
    return next((name for name, pattern in _UNMARKED.items() if re.match(pattern, start)), "utf-8")


def recode(source: Path, target: Path, encoding: str) -> None:
    with (
        source.open(encoding=encoding, newline="") as coded,
        target.open("w", encoding="utf-8", newline="") as plain,
    ):
        shutil.copyfileobj(coded, plain, 1 << 20)


def from_western(source: Path, target: Path) -> tuple[int | None, bool]:
    """Copy a file, and take the lines that are not UTF-8 for Windows-1252.

    Gives the first such line, and whether their words bear the guess out. A file that several programs have
    appended to may hold both encodings.
    """
    first, words = None, set[str]()
    with (
        source.open(encoding="utf-8", errors="surrogateescape", newline="") as lines,
        target.open("w", encoding="utf-8", newline="") as plain,
    ):
        for number, line in enumerate(lines, 1):
            if not line.isascii() and re.search("[\udc80-\udcff]", line):
                first = first or number
                line = (
                    line.encode(errors="surrogateescape")
                    .removeprefix(codecs.BOM_UTF8)
                    .decode("cp1252", "replace")
                )
                if len(words) < _MOST_WORDS or "\ufffd" in line:
                    words.update(_WORD.findall(line))
            plain.write(line)
    foreign = [word for word in words if _FOREIGN.search(word)]
    return first, len(foreign) <= _FOREIGN_SHARE * len(words) and "\ufffd" not in "".join(foreign)
