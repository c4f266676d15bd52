"""Text is decoded by its byte-order mark, or else as the user says, or else as UTF-8."""

import codecs
from functools import partial
from pathlib import Path

import webencodings

from cisql._errors import RunError
from cisql.sources._settings import Settings

_UNDECODABLE = "\udcff"  # half of a surrogate pair, which no text holds
codecs.register_error("cisql", lambda error: (_UNDECODABLE, error.end))


def as_utf8(name: str, path: Path, settings: Settings, target: Path) -> Path:
    """The file itself if it should be UTF-8. That is checked only once reading has failed."""
    stated = codecs.lookup(settings.encoding or "utf-8")
    with path.open("rb") as stream:
        blocks = iter(partial(stream.read, 1 << 14), b"")
        try:
            text, encoding = webencodings.iter_decode(
                blocks, webencodings.Encoding(stated.name, stated), "cisql"
            )
            if encoding.name == "utf-8":
                return path
            with target.open("w", encoding="utf-8", errors="surrogatepass", newline="") as plain:
                plain.writelines(text)
        except UnicodeError as error:  # Python's utf-16 insists on a mark
            raise RunError(f"{name} is not {stated.name}: {error}.") from None
    require_text(name, target, settings, encoding.name)
    return target


def require_text(name: str, path: Path, settings: Settings, encoding: str = "UTF-8") -> None:
    """Stop at the first line that could not be decoded. UTF-16 decodes as UTF-8, but with zeros."""
    with path.open(encoding="utf-8", errors="cisql") as lines:
        for number, line in enumerate(lines, 1):
            if _UNDECODABLE in line or (number == 1 and "\0" in line):
                raise RunError(
                    f"{name}, line {number}: the text is not {encoding}. Name its encoding, as in "
                    f"{settings.given('encoding', 'cp1252')} for Western European Windows. Others are "
                    "cp1250, cp1251, cp932, gbk, cp850, mac_roman and utf-16-le."
                )
