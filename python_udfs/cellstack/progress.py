"""How a long job tells the front door where it is."""

from collections.abc import Callable

Progress = Callable[[str, float], None]
"""Called on the caller's thread with a stage and the share of it that is done. Raise `Cancelled` to stop."""


def silent(stage: str, share_done: float) -> None:
    """Show nothing."""


def part_of(progress: Progress, done: int, count: int) -> Progress:
    """The progress of one job among several, as that of them all."""
    return lambda stage, share_done: progress(stage, (done + share_done) / count)
