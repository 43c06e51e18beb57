"""The one table of actions. It makes the commands, and the ribbon's buttons."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from cellstack.actions.request import Report, Request
    from cellstack.workbook.book import Book


@dataclass(frozen=True)
class Action:
    command: str
    label: str
    tip: str
    function: str
    """As module.name. It is imported on use, so that `--help` answers at once."""
    template: str = "storage"

    def load(self) -> Callable[[Book, Request], Report]:
        module, name = self.function.split(".")
        return getattr(import_module(f"cellstack.actions.{module}"), name)


ACTIONS = {
    action.command: action
    for action in (
        Action(
            "bill",
            "Minimize Bill",
            "Find the dispatch with the lowest bill, and what it saves.",
            "studies.bill",
        ),
        Action(
            "market",
            "Maximize Revenue",
            "Find the dispatch that earns most at the market's prices.",
            "studies.market",
        ),
    )
}
