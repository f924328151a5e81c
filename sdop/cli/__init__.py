"""The command `sdop`."""

from sdop.cli.commands import main

__all__ = ["main"]
