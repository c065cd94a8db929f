"""How long work reports to whoever is waiting for it."""

from typing import Protocol


class Progress(Protocol):
    """Told what is going on and, where the end is known, how much of it is done."""

    def __call__(self, text: str, done: int = 0, total: int | None = None, /) -> None: ...


def silent(text: str, done: int = 0, total: int | None = None, /) -> None:
    """The default: report nothing."""
