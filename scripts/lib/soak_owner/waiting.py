"""Nothing here is timed: a wait ends with its condition, or when even a very slow machine would have met it."""

import time
from collections.abc import Callable

PATIENCE_SECONDS = 90
HANG_SECONDS = 900


def wait_until(is_met: Callable[[], object], seconds: float = PATIENCE_SECONDS, pause_seconds: float = 0.05) -> bool:
    deadline = time.monotonic() + seconds
    while not is_met():
        if time.monotonic() > deadline:
            return False
        time.sleep(pause_seconds)
    return True
