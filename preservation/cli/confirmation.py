"""Asking a person before an act that cannot be undone."""

import sys
from argparse import ArgumentParser, Namespace

from preservation.errors import Rejected


def add_yes(parser: ArgumentParser) -> None:
    parser.add_argument("--yes", action="store_true", help="confirm without being asked")


def confirm(given: Namespace, warning: str, word: str) -> None:
    if not given.yes:
        ask_to_type(word, warning)


def ask_to_type(word: str, warning: str) -> None:
    print(f"{warning}\nType {word} to go on: ", end="", file=sys.stderr, flush=True)
    if sys.stdin is None or sys.stdin.readline().strip() != word:
        raise Rejected(f"Not confirmed, so nothing was changed. Type {word}, or give --yes.")
