"""The programs that use the volume. Each runs on a thread, until it is told to stop."""

import contextlib
import errno
import hashlib
import itertools
import mmap
import os
import random
import subprocess
import threading
import time
from collections import Counter
from collections.abc import Callable, Iterator
from pathlib import Path

from soak_owner.daemon import LIMEFS

CHUNK_BYTES = 18_800
CHUNKS_PER_CLIP = 200
TABLE_BYTES = 1 << 20
NAMES = [f"{folder}/{number}" for folder in "ab" for number in range(12)]


def chunk_of(name: str, index: int) -> bytes:
    """It has no zero, so that a gap cannot pass for it."""
    return hashlib.shake_128(f"{name} {index}".encode()).digest(CHUNK_BYTES).replace(b"\0", b"\1")


def find_gap(path: Path, content: bytes) -> int | None:
    """The first chunk that is not what was written."""
    starts = enumerate(range(0, len(content), CHUNK_BYTES))
    return next((n for n, at in starts if not chunk_of(path.name, n).startswith(content[at:at + CHUNK_BYTES])), None)


class Load:
    def __init__(self, root: Path, seed: str, may_lose: bool) -> None:
        """With may_lose, what was not synced may vanish, and its writer may get an error for it."""
        self.findings: list[str] = []
        self.tally: Counter[str] = Counter()
        self.safe_bytes: dict[str, int] = {}
        """By clip: what was synced, or else what was written."""
        self.naming = threading.Lock()
        self._root, self._seed, self._may_lose = root, seed, may_lose
        self._stop = threading.Event()

    @contextlib.contextmanager
    def running(self) -> Iterator[None]:
        for folder in ("clips", "segments", "names/a", "names/b"):
            (self._root / folder).mkdir(parents=True, exist_ok=True)
        os.sync()
        work: list[Callable[[random.Random], None]] = [
            self._segment, self._scrub, self._rename, self._play, self._play, *[self._record] * 3,
            *([] if self._may_lose else [self._overwrite])]
        threads = [threading.Thread(target=self._run, args=each, daemon=True) for each in enumerate(work)]
        for thread in threads:
            thread.start()
        try:
            yield
        finally:
            self._stop.set()
            for thread in threads:
                thread.join(120)
                if thread.is_alive():
                    self.findings.append("a program hangs")

    def _run(self, number: int, work: Callable[[random.Random], None]) -> None:
        rng = random.Random(f"{self._seed} {number}")
        while not self._stop.is_set():
            try:
                work(rng)
            except (OSError, AssertionError, subprocess.SubprocessError) as failure:
                self.findings.append(f"{work.__name__}: {failure!r}")
                time.sleep(1)

    def _record(self, rng: random.Random) -> None:
        name, chunks_per_sync = f"{rng.getrandbits(48):x}.ts", rng.choice((1, 10, 50))
        try:
            with open(self._root / "clips" / name, "ab" if rng.random() < 0.5 else "wb", buffering=0) as clip:
                for count in itertools.takewhile(lambda _: not self._stop.is_set(), range(1, CHUNKS_PER_CLIP + 1)):
                    # A write takes two requests if it starts inside a page, and a crash may come between them.
                    rest = chunk_of(name, count - 1)
                    while rest := rest[clip.write(rest):]:
                        assert self._may_lose, "a short write"
                    if count % chunks_per_sync == 0:
                        os.fsync(clip.fileno())
                    if count % chunks_per_sync == 0 or not self._may_lose:
                        self.safe_bytes[name] = count * CHUNK_BYTES
                    time.sleep(0.05)
        except OSError as failure:
            if not self._may_lose or failure.errno not in (errno.EIO, errno.ESTALE):
                raise
            self.tally["clips ended by an error"] += 1

    def _play(self, rng: random.Random) -> None:
        time.sleep(0.05)
        if clips := list(self.safe_bytes.items()):
            name, safe_bytes = rng.choice(clips)
            with open(path := self._root / "clips" / name, "rb", buffering=0) as clip:
                os.posix_fadvise(clip.fileno(), 0, 0, os.POSIX_FADV_DONTNEED)
                content = b""
                while len(content) < safe_bytes and (more := clip.read(min(256 << 10, safe_bytes - len(content)))):
                    content += more
                    time.sleep(0.05)
            assert len(content) == safe_bytes and find_gap(path, content) is None, f"{name} plays wrong"
            self.tally["plays"] += 1

    def _overwrite(self, rng: random.Random) -> None:
        """Writes, maps, truncates and reads one file at random, beside a copy in memory."""
        model = bytearray()
        with open(self._root / "table", "w+b", buffering=0) as file:
            while not self._stop.wait(0.005):
                start, data, choice = rng.randrange(TABLE_BYTES), rng.randbytes(rng.randint(1, 70_000)), rng.random()
                if choice < 0.4:
                    os.pwrite(file.fileno(), data, start)
                    model.extend(bytes(max(0, start - len(model))))
                    model[start:start + len(data)] = data
                elif choice < 0.5:
                    file.truncate(start)
                    model = model[:start].ljust(start, b"\0")
                elif choice < 0.55 and start + len(data) <= len(model):
                    with mmap.mmap(file.fileno(), 0) as mapped:
                        mapped[start:start + len(data)] = model[start:start + len(data)] = data
                else:
                    os.posix_fadvise(file.fileno(), 0, 0, os.POSIX_FADV_DONTNEED)
                    assert os.pread(file.fileno(), len(data), start) == model[start:start + len(data)], "a wrong read"
                self.tally["random operations"] += 1

    def _rename(self, rng: random.Random) -> None:
        time.sleep(0.01)
        first, second = (self._root / "names" / name for name in rng.sample(NAMES, 2))
        with self.naming:
            try:
                if not first.exists():
                    first.write_bytes(bytes(rng.randrange(100)))
                elif rng.random() < 0.5:
                    first.rename(second)
                else:
                    first.unlink()
            except OSError:
                if not self._may_lose:
                    raise

    def _segment(self, rng: random.Random) -> None:
        words = [
            "ffmpeg", "-nostdin", "-loglevel", "error", "-xerror", "-re", "-f", "lavfi", "-i", "testsrc=size=160x120",
            "-t", "20", "-c:v", "mpeg2video", "-q:v", "1", "-g", "1", "-f", "segment", "-segment_time", "1",
            f"{self._root}/segments/{rng.getrandbits(32):x}-%d.ts"]
        self._run_program("ffmpeg", words, excuse="" if self._may_lose else None)

    def _scrub(self, _: random.Random) -> None:
        self._run_program("scrub", [LIMEFS, "scrub", str(self._root)], excuse="The disk is disconnected.")
        self._stop.wait(3)

    def _run_program(self, name: str, words: list[str], excuse: str | None) -> None:
        """A program may fail only with a message that holds the excuse."""
        ended = subprocess.run(words, capture_output=True, text=True, timeout=600, start_new_session=True)
        is_excused = excuse is not None and excuse in ended.stderr
        assert ended.returncode == 0 or is_excused, f"{name} exited with {ended.returncode}: {ended.stderr.strip()}"
        self.tally[f"runs of {name}"] += 1
