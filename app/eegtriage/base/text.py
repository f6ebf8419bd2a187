"""Text made fit for a message or a terminal."""

from collections.abc import Sequence

EXCERPT_CHARACTERS = 40


def printable(text: str) -> str:
    """On one line, without the control characters that a terminal would obey."""
    return "".join(c if c.isprintable() else " " if c.isspace() else "?" for c in text)


def printable_lines(text: str) -> str:
    return "\n".join(map(printable, text.split("\n")))


def excerpt(text: str) -> str:
    """Printable, and short enough to quote."""
    is_short = len(text) <= EXCERPT_CHARACTERS
    return printable(text if is_short else text[: EXCERPT_CHARACTERS - 3] + "...")


def listed(names: Sequence[str]) -> str:
    return names[0] if len(names) == 1 else f"{', '.join(names[:-1])} and {names[-1]}"


def some_of(names: Sequence[str], most: int = 5) -> str:
    more = f" and {len(names) - most} more" if len(names) > most else ""
    return ", ".join(names[:most]) + more


def spreadsheet_text(text: str) -> str:
    """Keep text as text: a spreadsheet runs a cell that starts like a formula."""
    text = printable(text)
    return f"'{text}" if text.lstrip().startswith(("=", "+", "-", "@")) else text
