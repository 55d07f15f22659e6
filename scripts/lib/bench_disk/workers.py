"""Threads that work until a common end."""

import contextlib
import threading
import time
from collections.abc import Callable, Iterator

from .host import TIMEOUT_SECONDS, BenchError


class Workers:
    """The first failure stops them all. So does leaving the `with` block."""

    def __init__(self, seconds: float) -> None:
        self._begin = time.monotonic() + 0.2
        self._end = self._begin + seconds
        self._threads: list[threading.Thread] = []
        self._failures: list[Exception] = []
        self._stopped = threading.Event()

    def __enter__(self) -> "Workers":
        return self

    def __exit__(self, *_: object) -> None:
        self._stopped.set()
        self._join(time.monotonic() + 60)

    @property
    def has_time(self) -> bool:
        return time.monotonic() < self._end and not self._stopped.is_set()

    def end_in(self, seconds: float) -> float:
        """Moves the end, and returns how long the whole run then is."""
        self._end = time.monotonic() + seconds
        return self._end - self._begin

    def beats(self, phase_seconds: float, period_seconds: float, rests: bool = False) -> Iterator[None]:
        """Yields at each beat until the end, at once when it is late. If it rests, a period follows the work."""
        due = self._begin + phase_seconds
        while due < self._end and self.has_time and not self._stopped.wait(max(0, due - time.monotonic())):
            yield
            due = (time.monotonic() if rests else due) + period_seconds

    @contextlib.contextmanager
    def guard(self) -> Iterator[None]:
        """Takes an exception for a failure of the run. A worker that waits for another needs it before it does."""
        try:
            yield
        except Exception as failure:
            self._failures.append(failure)
            self._stopped.set()

    def start(self, work: Callable[[], None]) -> threading.Thread:
        thread = threading.Thread(target=self.guard()(work), daemon=True)
        thread.start()
        self._threads.append(thread)
        return thread

    def check(self) -> None:
        if self._failures:
            raise BenchError(f"a worker failed: {self._failures[0]!r}") from self._failures[0]

    def finish(self) -> None:
        have_ended = self._join(self._end + TIMEOUT_SECONDS)
        self.check()
        if not have_ended:
            raise BenchError(f"a worker still hung {TIMEOUT_SECONDS} s after the end of the run.")

    def _join(self, deadline: float) -> bool:
        # Not Thread.join: once Ctrl-C has interrupted that, Python before 3.13 takes the thread for ended.
        while any(thread.is_alive() for thread in self._threads):
            if time.monotonic() > deadline:
                return False
            time.sleep(0.02)
        return True
