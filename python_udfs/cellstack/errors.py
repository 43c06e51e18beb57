"""What can go wrong, in words that a user can act on."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace

MOST_PROBLEMS_SHOWN = 40
LONGEST_QUOTE = 60


@dataclass(frozen=True)
class Place:
    """A sheet and its cell, or a file and its line."""

    source: str
    spot: str = ""
    is_sheet: bool = False

    def __str__(self) -> str:
        if not self.spot:
            return f"Sheet {self.source}" if self.is_sheet else self.source
        return f"{self.source}!{self.spot}" if self.is_sheet else f"{self.source}, {self.spot}"


@dataclass(frozen=True)
class Problem:
    """One thing wrong with the input. `field` lets the workbook layer point at a setting's cell."""

    message: str
    place: Place | None = None
    field: str = ""

    def __str__(self) -> str:
        return f"{self.place}: {self.message}" if self.place else self.message


class InputError(ValueError):
    """The input cannot be used. Carries every problem found, not only the first."""

    def __init__(self, *problems: Problem | str) -> None:
        found = (Problem(problem) if isinstance(problem, str) else problem for problem in problems)
        self.problems = tuple(dict.fromkeys(found))
        super().__init__(*self.problems)

    def __str__(self) -> str:
        lines = [str(problem) for problem in self.problems[:MOST_PROBLEMS_SHOWN]]
        if len(self.problems) > len(lines):
            lines.append(f"... and {len(self.problems) - len(lines):,} more.")
        return "\n".join(lines)


class Clash(InputError):
    """The inputs are each sound, but no dispatch meets them all."""


class SolveError(RuntimeError):
    """The solver gave no answer, or one that failed the checks. No figure may be shown."""


class Cancelled(Exception):
    """The user stopped the run."""


class Problems:
    """Gathers problems, so that the user sees them all at once."""

    def __init__(self) -> None:
        self.found: list[Problem] = []

    def add(self, message: str, place: Place | None = None, field: str = "") -> None:
        self.found.append(Problem(message, place, field))

    @contextmanager
    def gather(self, place: Place | None = None) -> Iterator[None]:
        """Keep the block's problems and go on. Those without a place get this one."""
        try:
            yield
        except InputError as error:
            self.found += [replace(problem, place=problem.place or place) for problem in error.problems]

    def raise_if_any(self) -> None:
        if self.found:
            raise InputError(*self.found)


def shown(value: object) -> str:
    """A value as a message quotes it."""
    if value is None or value == "":
        return "an empty cell"
    if isinstance(value, bool):
        return str(value).upper()
    if isinstance(value, float):
        return f"{value:.10g}"
    if isinstance(value, str):
        text = "".join(letter if letter.isprintable() else " " for letter in value[:LONGEST_QUOTE])
        return f'"{text}..."' if len(value) > LONGEST_QUOTE else f'"{text}"'
    return str(value)


def listed(items: list[str], last: str = "and") -> str:
    """'a, b and c'."""
    return items[0] if len(items) == 1 else f"{', '.join(items[:-1])} {last} {items[-1]}"
