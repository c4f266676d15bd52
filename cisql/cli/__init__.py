"""The command line."""

from cisql.cli._main import main

__all__ = ["main"]
