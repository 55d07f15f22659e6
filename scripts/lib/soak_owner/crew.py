"""Threads that use the mount. The main thread never does, so that it can end a daemon that hangs."""

import threading
import traceback
from collections.abc import Callable
from pathlib import Path

from .site import Site
from .waiting import HANG_SECONDS, wait_until


class DaemonEnded(Exception):
    """It has ended, and nobody meant it to."""


class Crew:
    def __init__(self, site: Site) -> None:
        self._site = site
        self._threads: list[threading.Thread] = []
        self._failures: list[tuple[str, Exception]] = []
        self._is_killing = False

    def __enter__(self) -> "Crew":
        return self

    def __exit__(self, failure_type: type[BaseException] | None, *_: object) -> None:
        """No thread outlasts the block, or it might write to the folder beneath the mount."""
        if failure_type:
            self.kill_daemon()
            self._stop()

    def start(self, name: str, work: Callable[[], None]) -> threading.Thread:
        def guarded() -> None:
            try:
                work()
            except Exception as failure:
                if not self._is_killing:
                    self._failures.append((name, failure))

        thread = threading.Thread(target=guarded, name=name, daemon=True)
        thread.start()
        self._threads.append(thread)
        return thread

    def await_threads(self, threads: list[threading.Thread]) -> None:
        def busy() -> list[str]:
            return [thread.name for thread in threads if thread.is_alive()]

        if not wait_until(lambda: not busy() or not self._site.machine.daemon.is_alive, HANG_SECONDS):
            self._site.findings.report("hang", "every call returns", f"{busy()} still wait after {HANG_SECONDS} s")
            self._site.machine.daemon.kill()

    def kill_daemon(self) -> None:
        if self._site.machine.daemon.is_alive:
            self._is_killing = True
            self._site.machine.daemon.kill()

    def crash_daemon(self) -> None:
        """The mount goes on, and calls may fail as after a kill."""
        self._is_killing = True
        self._site.model.expect_kill()
        self._site.ending.set()
        self._site.machine.daemon.crash()

    def finish(self) -> None:
        """Waits for all, and reports those that failed."""
        self._stop()
        daemon = self._site.machine.daemon

        # Calls fail a moment before the daemon's end can be seen.
        if not self._is_killing and wait_until(lambda: not daemon.is_alive, seconds=2 if self._failures else 0):
            raise DaemonEnded
        for name, failure in self._failures:
            frames = [frame for frame in traceback.extract_tb(failure.__traceback__) if __package__ in frame.filename]
            trail = " > ".join(f"{Path(frame.filename).name}:{frame.lineno}" for frame in frames[1:])
            self._site.findings.report("failure", f"{name} works", f"{type(failure).__name__}: {failure} ({trail})")

    def _stop(self) -> None:
        self._site.ending.set()
        self.await_threads(self._threads)
        wait_until(lambda: not any(thread.is_alive() for thread in self._threads))
        self._site.ending.clear()
