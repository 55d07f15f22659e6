"""What the volume should hold.

An actor tells the model what may come of a call before it makes the call, and what must hold only after the call has
returned. So the model is right wherever a kill falls. An audit compares it with the volume, and starts a new period.
"""

import random
import threading
import time
from dataclasses import dataclass, field

from .rules import MIB, STANDING_RULES, Rule

LARGEST_CLIP_BYTES = 3 * MIB
BLOCK_BYTES = 4096

# Each file holds a stretch of this, from a place of its own.
_NOISE = memoryview(random.Random(0).randbytes(16 * MIB))


@dataclass(frozen=True)
class Span:
    """A moment that is known only within bounds, on the monotonic clock."""

    earliest: float
    latest: float

    def __or__(self, other: "Span") -> "Span":
        return Span(min(self.earliest, other.earliest), max(self.latest, other.latest))


@dataclass(eq=False)
class File:
    path: str
    noise_offset: int | None
    """None for a reservation, which holds zeros."""
    place: Span
    """Where it stands among the oldest."""
    place_after_kill: Span
    written_at: float
    written_at_after_kill: float
    size_bytes: int = 0
    offered_bytes: int = 0
    """With the write that is under way."""
    synced_bytes: int | None = None
    """None while a kill may take the name too."""
    is_new: bool = True
    was_held: bool = False
    """Whether a rule may have had to pass it over in this period."""
    may_be_evidence: bool = False
    is_evidence: bool = False

    @property
    def allocated_bytes(self) -> int:
        return -(-self.offered_bytes // BLOCK_BYTES) * BLOCK_BYTES

    def content(self, offset: int, length: int) -> bytes:
        if self.noise_offset is None:
            return bytes(length)
        return bytes(_NOISE[self.noise_offset + offset:][:length])

    def move(self, place: Span) -> None:
        self.place = place
        self.place_after_kill |= place

    def note_synced(self) -> None:
        self.synced_bytes = self.size_bytes
        self.place_after_kill, self.written_at_after_kill = self.place, self.written_at


@dataclass
class Model:
    rules: list[Rule] = field(default_factory=lambda: list(STANDING_RULES))
    """All that may have been in force in this period."""
    freed_bytes: int = 0
    """The room that the owner has made in this period, by deleting or by growing the volume."""
    was_killed: bool = False
    _files: dict[str, File] = field(default_factory=dict)
    _lock: threading.Lock = field(default_factory=threading.Lock)

    def files(self) -> list[File]:
        with self._lock:
            return list(self._files.values())

    def add(self, path: str, is_reservation: bool = False) -> File:
        now = time.monotonic()
        offset = None if is_reservation else random.Random(path).randrange(len(_NOISE) - 2 * LARGEST_CLIP_BYTES)
        file = File(path, offset, Span(now, now), Span(now, now), now, now)
        with self._lock:
            self._files[path] = file
        return file

    def forget(self, file: File) -> None:
        with self._lock:
            del self._files[file.path]

    def note_freed(self, size_bytes: int) -> None:
        with self._lock:
            self.freed_bytes += size_bytes

    def expect_kill(self) -> None:
        """Actors that outlive it may find that what nobody synced is gone."""
        self.was_killed = True

    def may_lose_name(self, file: File) -> bool:
        return self.was_killed and file.synced_bytes is None

    def least_bytes(self, file: File) -> int:
        return (file.synced_bytes or 0) if self.was_killed else file.size_bytes

    def note_kill(self) -> None:
        self.was_killed = True
        for file in self.files():
            file.place, file.written_at = file.place_after_kill, file.written_at_after_kill

    def rules_over(self, file: File) -> list[Rule]:
        return [rule for rule in self.rules if rule.covers(file.path)]

    def is_spared(self, file: File) -> bool:
        return any(rule.spares(file.path) for rule in self.rules)

    def min_age_seconds(self, file: File) -> int:
        return max((rule.min_age_seconds or 0 for rule in self.rules_over(file)), default=0)

    def is_unprotected(self, file: File) -> bool:
        """Whether it is sure that, once closed and old enough, the file may go."""
        return file.size_bytes > 0 and not file.may_be_evidence and not self.is_spared(file)

    def footage(self) -> list[File]:
        """What gives way when the volume is full."""
        rules = [rule for rule in STANDING_RULES if rule.keep_free_percent]
        covered = (file for file in self.files() if any(rule.covers(file.path) for rule in rules))
        return list(filter(self.is_unprotected, covered))

    def start_period(self) -> None:
        """All that the model holds has been seen on the volume, and synced."""
        self.freed_bytes, self.was_killed = 0, False
        for file in self.files():
            file.is_new = file.was_held = False
            file.note_synced()
