"""A memory cgroup, of version 1 or 2."""

import contextlib
import os
import time
from dataclasses import dataclass
from pathlib import Path

from .host import TIMEOUT_SECONDS, BenchError, put

ROOT = Path("/sys/fs/cgroup")


@dataclass(frozen=True)
class Cgroup:
    folder: Path
    is_v2: bool

    def inside(self, *words: object) -> list[str]:
        """A command line that joins before it starts, since the daemon reads its limit only then."""
        return ["sh", "-c", 'echo $$ >"$0" && exec "$@"', str(self.folder / "cgroup.procs"), *map(str, words)]

    def used_bytes(self) -> int:
        return int((self.folder / ("memory.current" if self.is_v2 else "memory.usage_in_bytes")).read_text())

    def anonymous_bytes(self) -> int:
        """The part that the kernel cannot take back."""
        return self._read_counter("memory.stat", "anon" if self.is_v2 else "rss")

    def count_kills(self) -> int:
        return self._read_counter("memory.events" if self.is_v2 else "memory.oom_control", "oom_kill")

    def remove(self) -> None:
        deadline = time.monotonic() + TIMEOUT_SECONDS
        while (self.folder / "cgroup.procs").read_text() and time.monotonic() < deadline:
            time.sleep(0.05)
        self.folder.rmdir()

    def _read_counter(self, file_name: str, name: str) -> int:
        return int(dict(line.split() for line in (self.folder / file_name).read_text().splitlines())[name])


def new_cgroup(limit_bytes: int, undo: contextlib.ExitStack) -> Cgroup:
    parent, is_v2 = _find_parent()
    cgroup = Cgroup(parent / f"limefs-{os.getpid()}", is_v2)
    cgroup.folder.mkdir()
    undo.callback(cgroup.remove)
    put(cgroup.folder / ("memory.max" if is_v2 else "memory.limit_in_bytes"), str(limit_bytes))
    no_swap = cgroup.folder / ("memory.swap.max" if is_v2 else "memory.swappiness")
    if no_swap.exists():
        put(no_swap, "0")
    return cgroup


def _find_parent() -> tuple[Path, bool]:
    lines = Path("/proc/self/cgroup").read_text().splitlines()
    own = {name: path.lstrip("/") for _, names, path in (line.split(":", 2) for line in lines)
           for name in names.split(",")}
    if "memory" in own:
        # A container may have its own cgroup mounted as the root.
        folder = ROOT / "memory" / own["memory"]
        return folder if folder.is_dir() else ROOT / "memory", False

    # In version 2, a cgroup that holds processes cannot limit its children.
    for folder in (ROOT / own[""] / "child").parents:
        controllers = folder / "cgroup.subtree_control"
        if controllers.exists() and "memory" in controllers.read_text().split():
            return folder, True
    raise BenchError("no cgroup here hands out the memory controller. Run this on the host, or in a virtual machine.")
