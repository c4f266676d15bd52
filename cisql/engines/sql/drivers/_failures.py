"""What goes wrong with a server, in words that never hold a password."""

import importlib
import re
from collections.abc import Iterable
from typing import Any

# Drivers quote parts of the URL in their messages, so a failed connection is described in our own words.
_REASONS = {
    "password|Access denied|uthentication": "the password was missing or refused",
    "pg_hba.conf|not allowed to connect": "the server does not admit this user from here",
    "does not exist|Unknown database": "the database or the user does not exist",
    "unable to open": "the file could not be opened",
    "refused|No such file|Can.t create a connection": "no server answers there",
    "timeout|timed out": "the server did not answer in time",
    "translate host name|resolve host|service not known": "the host is not known",
    "SSL|certificate": "TLS could not be set up",
    "[Tt]oo many": "the server has too many connections",
    "not a MariaDB": "the server is MySQL, whose URLs begin with mysql://",
    "[Ii]nvalid|missing|unexpected|extra|parse": "the URL is malformed",
}

# SQLSTATE codes
NO_CONNECTION, NO_TRANSACTION, UNFIT_TYPE = "08001", "25P01", "42804"


class ServerError(OSError):
    """A database could not be reached, or failed a query. `sqlstate` is its code for that, if it gave one."""

    __module__ = "cisql"  # as tracebacks show it

    def __init__(self, message: str, sqlstate: str | None = None) -> None:
        super().__init__(message)
        self.sqlstate = sqlstate


def require(module: str, purpose: str, package: str = "'cisql[databases]'") -> Any:
    try:
        return importlib.import_module(module)
    except ImportError:
        raise ImportError(f"{purpose} needs {module.partition('.')[0]}: pip install {package}") from None


def _pg8000_fields(error: BaseException) -> dict[str, str]:
    """That driver passes on the fields of PostgreSQL's message as they are."""
    return error.args[0] if error.args and isinstance(error.args[0], dict) and "M" in error.args[0] else {}


def _own_words(error: BaseException) -> str:
    error = getattr(error, "orig", None) or error  # SQLAlchemy wraps it
    if hasattr(error, "error_name"):  # Trino's, whose line numbers are those of our SQL
        return re.sub(r"^line \d+:\d+: ", "", getattr(error, "message", ""))
    if fields := _pg8000_fields(error):
        return fields["M"]
    is_numbered = len(error.args) == 2 and isinstance(error.args[0], int)
    return str(error.args[1] if is_numbered else error)


def connection_reason(error: BaseException) -> str:
    words = re.sub(r"\"[^\"]*\"|(?<!\w)'[^']*'", "", _own_words(error))
    return next((reason for sign, reason in _REASONS.items() if re.search(sign, words)), "it was turned down")


def failure(error: BaseException, secrets: Iterable[str]) -> ServerError:
    """A driver's error as ours, without its excerpt of our SQL."""
    words, inner = _own_words(error), getattr(error, "orig", error)
    state = (
        getattr(inner, "sqlstate", None) or getattr(inner, "pgcode", None) or _pg8000_fields(inner).get("C")
    )
    for secret in sorted(filter(None, secrets), key=len, reverse=True):
        words = words.replace(secret, "***")
    words = re.sub(r"(://[^\s:/]*:)\S*@", r"\1***@", words)
    found = re.search(r"(?:ERROR|FATAL|DB::Exception): +(.*)", words)
    words = re.split(r"\n| in scope ", found[1] if found else words.strip())[0] or type(error).__name__
    return ServerError(f"The query failed: {words}", state)
