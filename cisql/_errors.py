"""Failures as one line of text. An ArgumentError is a wrong call; a RunError is a failed source or output."""

import os
import re
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from urllib.parse import unquote

import duckdb
import pyarrow as pa

from cisql.core._errors import ArgumentError

# While DuckDB streams a result, its errors arrive through Arrow.
ENGINE_ERRORS = (duckdb.Error, pa.ArrowException, OSError)
WRONG_SQL = (duckdb.ParserException, duckdb.BinderException, duckdb.CatalogException)

_PASSWORD = r"(?i)://[^:/]*:(.*)@|(?:password|pwd|token|secret) *= *'?([^&;\s']+)"
_UNPRINTABLE = re.compile(
    "[\x00-\x1f\x7f-\x9f\u2028\u2029\u202a-\u202e\u2066-\u2069\ud800-\udfff\ufffe\uffff]"
)


class RunError(Exception):
    """A source could not be read, or the output could not be written."""

    __module__ = "cisql"  # as tracebacks show it


class BusyError(RunError):
    """Another run is at work on the same date."""


def printable(text: str) -> str:
    """Spell out the characters that would break a line, steer a terminal or be invalid in XML."""
    return _UNPRINTABLE.sub(lambda found: found[0].encode("unicode_escape").decode(), text)


def redacted(message: str) -> str:
    """Without the secrets that the environment holds, and without the credentials and options of any URL."""
    secrets = set()
    for variable, value in os.environ.items():
        if re.search("KEY|SECRET|TOKEN|PASSWORD|CREDENTIAL|_SAS", variable.upper()):
            secrets.add(value)
        for password in filter(None, sum(re.findall(_PASSWORD, value), ())):
            secrets |= {password, unquote(password)}
    for secret in sorted(secrets, key=len, reverse=True):
        if len(secret) > 3:
            message = message.replace(secret, "***")
    message = re.sub(r"(?i)\b(password|pwd) *= *('[^']*'|\S+)", r"\1=***", message)
    return re.sub(r"(?<=://)\S*@|\?[\w-]+=\S*|\b(AKIA|ASIA)\w{12,}", "", message)


def complain(message: str) -> None:
    if sys.stderr.isatty():  # where a line of progress may have to make way
        from tqdm import tqdm

        tqdm.write(f"cisql: {printable(message)}", file=sys.stderr)
    else:
        print(f"cisql: {printable(message)}", file=sys.stderr)


def one_line(error: BaseException) -> str:
    """An error's own words, without DuckDB's excerpt of the query or its advice on settings."""
    if isinstance(error, OSError) and error.strerror:
        return f"{error.strerror}: {error.filename}" if error.filename else error.strerror
    text = re.split(r"\n\n|\nLINE \d|\n\s*Candidate (?:functions|macros)|\nPossible ", str(error).strip())[0]
    text = " ".join(text.split()) or type(error).__name__
    return f"{text.rstrip('.')}. Raise the memory limit." if text.startswith("Out of Memory") else text


@contextmanager
def explained(subject: str = "") -> Iterator[None]:
    """Turn the errors of the engines into ours, and say what they are about."""
    prefix = f"{subject}: " if subject else ""
    try:
        yield
    except (ArgumentError, *WRONG_SQL) as error:
        raise ArgumentError(prefix + one_line(error)) from None
    except (RunError, *ENGINE_ERRORS) as error:
        if isinstance(error, BrokenPipeError | BusyError):
            raise
        if refused := re.search(r"UDF: ArgumentError: (.*)", str(error)):  # by a ci_ function
            raise ArgumentError(prefix + refused[1]) from None
        raise RunError(prefix + one_line(error)) from None
