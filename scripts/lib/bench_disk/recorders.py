"""The ways in which recorders write."""

import contextlib
import functools
import os
import random
import re
import time
from collections.abc import Iterator
from pathlib import Path

from .workers import Workers

BYTES_PER_SECOND = 1_000_000
CHUNK_BYTES = {"plain": 32768, "synced": 65536, "ticked": 65536, "each": 18800, "segments": 65536}
SEGMENT_BYTES = 5_000_000
SEGMENT_SECONDS = 10
RECORDING_NAMES = re.compile(r"\d+\.(ts|mp4)")


class Recorders:
    """Streams, and how long each of their calls took."""

    def __init__(self, workers: Workers, folder: Path, rate: float = 1) -> None:
        """`rate` scales what each stream writes."""
        self._workers, self._folder = workers, folder
        self._stream_rate, self._segment_bytes = rate * BYTES_PER_SECOND, int(rate * SEGMENT_BYTES)
        self._streams = 0
        self.bytes_per_second = 0.0
        self._written: list[int] = []
        self.write_seconds: list[float] = []
        self.sync_seconds: list[float] = []

    @property
    def written_bytes(self) -> int:
        return sum(self._written)

    def start(self, work: str, streams: int, rng: random.Random) -> None:
        record = self._record_segments if work == "segments" else self._record_stream
        for number in range(self._streams, self._streams + streams):
            self._workers.start(functools.partial(record, work, number, rng.random()))
        self._streams += streams
        each = self._segment_bytes / SEGMENT_SECONDS if work == "segments" else self._stream_rate
        self.bytes_per_second += streams * each

    def _record_stream(self, work: str, number: int, phase: float) -> None:
        chunk = os.urandom(CHUNK_BYTES[work])
        period_seconds = len(chunk) / self._stream_rate
        with contextlib.ExitStack() as undo:
            fd = os.open(self._folder / f"{number}.ts", os.O_WRONLY | os.O_CREAT, 0o644)
            undo.callback(os.close, fd)
            if work in ("synced", "ticked"):
                syncer = self._workers.start(lambda: self._sync_every_second(fd, phase, rests=work == "synced"))
                undo.callback(syncer.join)
            undo.enter_context(self._workers.guard())
            for _ in self._workers.beats(phase * period_seconds, period_seconds):
                self._write(fd, chunk)
                if work == "each":
                    self._sync(fd)

    def _record_segments(self, work: str, number: int, phase: float) -> None:
        camera = self._folder / str(number)
        camera.mkdir()
        segment, step = os.urandom(self._segment_bytes), CHUNK_BYTES[work]
        for index, _ in enumerate(self._workers.beats(phase * SEGMENT_SECONDS, SEGMENT_SECONDS)):
            with open(camera / f"{index}.mp4", "wb", buffering=0) as file:
                for at in range(0, len(segment), step):
                    self._write(file.fileno(), segment[at:at + step])

    def _sync_every_second(self, fd: int, phase: float, rests: bool) -> None:
        for _ in self._workers.beats(phase, 1, rests):
            self._sync(fd)

    def _write(self, fd: int, data: bytes) -> None:
        with _timed(self.write_seconds):
            self._written.append(os.write(fd, data))

    def _sync(self, fd: int) -> None:
        with _timed(self.sync_seconds):
            os.fdatasync(fd)


@contextlib.contextmanager
def _timed(seconds: list[float]) -> Iterator[None]:
    start = time.monotonic()
    yield
    seconds.append(time.monotonic() - start)
