"""A small machine: a disk, a mount point and 128 MB. Nothing of it outlasts the run."""

import contextlib
import os
import subprocess
import sys
import tempfile
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path

from bench_disk.cgroup import Cgroup, new_cgroup
from bench_disk.host import BenchError, interrupt_once, run, uninterrupted

from .daemon import CommandFailed, Daemon, limefs
from .disk import Disk, new_disk

MEMORY_BYTES = 128 * 10**6


@dataclass(frozen=True)
class Machine:
    scratch: Path
    cgroup: Cgroup
    disk: Disk
    daemon: Daemon

    def format(self, mode: str, size_bytes: int, fill: Callable[[Path], None]) -> None:
        """The volume starts with what `fill` puts in the folder that it is given."""
        source = self.scratch / "source"
        source.mkdir()
        with contextlib.ExitStack() as undo:
            with uninterrupted():
                run("mount", "-t", "tmpfs", "-o", "nr_inodes=0,mode=755", "tmpfs", source)
                undo.callback(run, "umount", "--lazy", source)
            fill(source)
            limefs("mkfs", "--mode", mode, "--size", size_bytes, "--sparse", "--directory", source, self.disk.image)
        self.disk.attach()


@contextlib.contextmanager
def new_machine() -> Iterator[Machine]:
    undo = contextlib.ExitStack()
    try:
        with uninterrupted():
            scratch = Path(tempfile.mkdtemp(prefix="limefs.", dir=os.environ.get("TMPDIR", "/var/tmp"))).resolve()
            undo.callback(run, "rm", "-rf", "--one-file-system", scratch)
            cgroup = new_cgroup(MEMORY_BYTES, undo)
            disk = new_disk(scratch, undo)
            daemon = Daemon(disk, scratch / "mnt", cgroup)
            daemon.folder.mkdir()
            undo.callback(daemon.clear)
        yield Machine(scratch, cgroup, disk, daemon)
    finally:
        with uninterrupted():
            undo.close()


def exit_code_of(main: Callable[[], int]) -> int:
    interrupt_once()
    try:
        return main()
    except KeyboardInterrupt:
        return 130
    except (BenchError, CommandFailed, OSError, subprocess.SubprocessError) as failure:
        print(f"Could not run: {failure}", file=sys.stderr)
        return 2
