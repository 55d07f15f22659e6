"""What every actor and check works with."""

import contextlib
import itertools
import os
import random
import threading
import time
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path

from .findings import Findings
from .machine import Machine
from .model import File, Model, Span


@dataclass
class Site:
    machine: Machine
    findings: Findings
    model: Model = field(default_factory=Model)
    is_burst: bool = False
    ending: threading.Event = field(default_factory=threading.Event)
    """Set when the actors that go on and on should stop."""
    tally: Counter[str] = field(default_factory=Counter)
    numbers: Iterator[int] = field(default_factory=itertools.count)
    """For names that are never used twice."""

    @property
    def root(self) -> Path:
        return self.machine.daemon.folder

    def rest(self, rng: random.Random, most_seconds: float) -> bool:
        """Returns whether the spell goes on."""
        return not self.ending.wait(rng.uniform(0, most_seconds))

    def space(self) -> tuple[int, int]:
        """The bytes that are available, and those in all, as df has them."""
        status = os.statvfs(self.root)
        return status.f_bavail * status.f_frsize, status.f_blocks * status.f_frsize

    def sync(self) -> None:
        with opened(self.root) as root:
            os.fsync(root)

    @contextlib.contextmanager
    def create(self, path: str) -> Iterator["Writer"]:
        file = self.model.add(path)
        with opened(self.root / path, os.O_WRONLY | os.O_CREAT | os.O_EXCL) as descriptor:
            yield Writer(file, descriptor)

    def remove(self, file: File) -> None:
        self.model.note_freed(file.allocated_bytes)
        file.synced_bytes = None
        (self.root / file.path).unlink()
        self.model.forget(file)


@dataclass(frozen=True)
class Writer:
    """Changes a file and its model together."""

    file: File
    descriptor: int

    def append(self, length: int) -> None:
        file, start = self.file, time.monotonic()
        file.offered_bytes = file.size_bytes + length
        place_before = file.place_after_kill
        file.move(Span(start, float("inf")))
        while file.size_bytes < file.offered_bytes:
            rest = file.content(file.size_bytes, file.offered_bytes - file.size_bytes)
            file.size_bytes += os.pwrite(self.descriptor, rest, file.size_bytes)
        file.written_at, file.place_after_kill = start, place_before
        file.move(Span(start, time.monotonic()))

    def sync(self) -> None:
        os.fdatasync(self.descriptor)
        self.file.note_synced()


@contextlib.contextmanager
def opened(path: Path, flags: int = os.O_RDONLY) -> Iterator[int]:
    descriptor = os.open(path, flags, 0o644)
    try:
        yield descriptor
    finally:
        os.close(descriptor)
