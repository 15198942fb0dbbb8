"""Text that fits a terminal."""

import textwrap
from collections.abc import Iterable, Sequence


def wrapped(text: str, head: str) -> str:
    """Lines that are indented as far as the `head` of the first."""
    indent = " " * len(head)
    return textwrap.fill(text, 100, initial_indent=head, subsequent_indent=indent)


def print_list(title: str, lines: Iterable[str], head: str = "  ") -> None:
    print(title, *(wrapped(line, head) for line in lines), sep="\n")


def print_pairs(title: str, rows: Iterable[tuple[str, str]]) -> None:
    """Names, each with a text."""
    rows = list(rows)
    width = max(len(name) for name, _ in rows)
    print(title)
    for name, text in rows:
        print(wrapped(text, f"  {name:<{width}}  "))


def print_columns(title: str, rows: Sequence[Sequence[str]]) -> None:
    """Names, each with figures that line up at the right."""
    first, *others = (max(map(len, column)) for column in zip(*rows, strict=True))
    print(title)
    for name, *cells in rows:
        print(f"  {name:<{first}}", *map(str.rjust, cells, others), sep="  ")
