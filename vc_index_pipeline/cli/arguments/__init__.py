"""The commands' arguments, a file for each area. They import nothing slow, so that `--help` is quick."""

import argparse
from collections.abc import Callable
from datetime import date

# Adds a command with this name and summary.
AddCommand = Callable[[str, str], argparse.ArgumentParser]


def day(text: str) -> date:
    try:
        return date.fromisoformat(text)
    except ValueError:
        raise argparse.ArgumentTypeError(f"{text!r} is not a date. Write it as YYYY-MM-DD.") from None


def whole_number(least: int, most: int) -> Callable[[str], int]:
    def parse(text: str) -> int:
        if not (text.isdecimal() and least <= int(text) <= most):
            raise argparse.ArgumentTypeError(f"{text!r} is not a whole number from {least:,} to {most:,}.")
        return int(text)

    return parse
