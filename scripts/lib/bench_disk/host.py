"""Programs, control files and signals."""

import contextlib
import signal
import subprocess
from collections.abc import Iterator
from pathlib import Path
from types import FrameType

TIMEOUT_SECONDS = 600
STOP_SIGNALS = (signal.SIGINT, signal.SIGTERM, signal.SIGHUP)


class BenchError(Exception):
    """A failure whose message is all that the user needs."""


def run(*words: object) -> str:
    """Returns the program's output. In a session of its own, it does not see the terminal's Ctrl-C."""
    return subprocess.run(
        [str(word) for word in words],
        check=True, stdout=subprocess.PIPE, text=True, timeout=TIMEOUT_SECONDS, start_new_session=True,
    ).stdout.strip()


def put(path: Path, text: str) -> None:
    path.write_text(text, encoding="ascii")


def interrupt_once() -> None:
    """The first stop signal raises KeyboardInterrupt. Later ones must not cut the clean-up short."""

    def interrupt(_number: int, _frame: FrameType | None) -> None:
        for number in STOP_SIGNALS:
            signal.signal(number, signal.SIG_IGN)
        raise KeyboardInterrupt

    for number in STOP_SIGNALS:
        signal.signal(number, interrupt)


@contextlib.contextmanager
def uninterrupted() -> Iterator[None]:
    """Puts stop signals off until the block ends."""
    caught: list[int] = []
    handlers = {number: signal.signal(number, lambda got, _: caught.append(got)) for number in STOP_SIGNALS}
    try:
        yield
    finally:
        for number, handler in handlers.items():
            signal.signal(number, handler)
    if caught:
        signal.raise_signal(caught[0])
