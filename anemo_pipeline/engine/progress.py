"""How a run tells whoever started it how far it has come."""

from collections.abc import Callable

# Starts a task of so many steps, and returns what to call after each.
Progress = Callable[[str, int], Callable[[], None]]


def no_progress(task: str, steps: int) -> Callable[[], None]:
    return lambda: None
