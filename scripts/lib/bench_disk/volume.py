"""A filesystem on the modelled drive."""

import contextlib
import json
import os
import random
import re
import select
import shutil
import signal
import subprocess
import tempfile
from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path

from .cgroup import Cgroup, new_cgroup
from .drive import Drive, attach
from .host import TIMEOUT_SECONDS, BenchError, run, uninterrupted

LIMEFS = os.environ.get("LIMEFS_EXECUTABLE", "limefs")
LIMEFS_KINDS = ("extent", "log")
EXT4 = ("mkfs.ext4", "-q", "-m0", "-i", str(1 << 20), "-E", "lazy_itable_init=0,lazy_journal_init=0")
FORMATTERS = {
    **{mode: (LIMEFS, "mkfs", "--mode", mode) for mode in LIMEFS_KINDS},
    "ext2": ("mkfs.ext2", "-q", "-m0", "-i", str(1 << 20)),
    "ext4": EXT4,
    "ext4-flash": EXT4,
    "xfs": ("mkfs.xfs", "-q"),
    "btrfs": ("mkfs.btrfs", "-q"),
}
SIZE_BYTES = 10**12 // 4096 * 4096
HOLE_BYTES = 2 * 10**9
FREE_SHARE = 0.1


@dataclass(frozen=True)
class Setup:
    kind: str
    options: str | None
    seed: int
    spool_size: str | None = None
    memory_megabytes: int | None = None
    flash_folder: str | None = None


@dataclass(frozen=True)
class Volume:
    setup: Setup
    drive: Drive
    folder: Path
    cgroup: Cgroup | None = None

    @property
    def is_limefs(self) -> bool:
        return self.setup.kind in LIMEFS_KINDS

    def mount(self) -> None:
        options = ("-o", self.setup.options) if self.setup.options else ()
        words = (*self._command("mount"), self.drive.device, self.folder, *options)
        with uninterrupted():
            run(*(self.cgroup.inside(*words) if self.cgroup else words))

    def unmount(self) -> None:
        run(*self._command("umount"), self.folder)

    def remount(self) -> None:
        self.unmount()
        self.mount()

    def drain(self) -> None:
        """Has all that was written reach the drive, also from a spool or an outside journal."""
        if self.is_limefs and self.setup.spool_size:
            run(LIMEFS, "spool", "drain", self.folder)
        elif self.setup.kind == "ext4-flash":
            self.unmount()
        else:
            run("sync", "--file-system", self.folder)

    def count_spooled_bytes(self) -> int | None:
        """What the present daemon has written to its spool."""
        if not (self.is_limefs and self.setup.spool_size):
            return None
        # Its exit code is a verdict.
        status = subprocess.run([LIMEFS, "status", "--json", self.folder], capture_output=True, timeout=TIMEOUT_SECONDS)
        return int(json.loads(status.stdout)["wear"]["spool_written_bytes"])

    def fill(self, rng: random.Random) -> None:
        """Reserves the whole volume in files, and deletes some at random."""
        # It cannot reserve space, and so stays empty.
        if self.setup.kind == "ext2":
            return
        old = self.folder / "old"
        old.mkdir()
        count = int(shutil.disk_usage(self.folder).free * 0.99) // HOLE_BYTES
        for number in range(count):
            with open(old / str(number), "wb") as file:
                os.posix_fallocate(file.fileno(), 0, HOLE_BYTES)
        for number in rng.sample(range(count), int(count * FREE_SHARE)):
            (old / str(number)).unlink()

    def mib_per_fragment(self, names: re.Pattern[str]) -> float:
        """The mean over the files whose names match."""
        listed = json.loads(run(LIMEFS, "analyze", "--json", "--all", self.folder))["files"]
        files = [file for file in listed if names.fullmatch(Path(file["path"]).name)]
        return float(sum(file["size"] for file in files) / sum(file["fragments"] for file in files) / 2**20)

    def kill_daemon(self) -> None:
        """Returns once it is gone, and leaves its dead mount."""
        info = json.loads(run(LIMEFS, "info", "--json", self.folder))
        daemon = os.pidfd_open(info["pid"])
        try:
            if supervisor := info.get("supervisor_pid"):
                os.kill(supervisor, signal.SIGKILL)
            signal.pidfd_send_signal(daemon, signal.SIGKILL)
            if not select.select([daemon], [], [], TIMEOUT_SECONDS)[0]:
                raise BenchError("the daemon outlived SIGKILL.")
        finally:
            os.close(daemon)

    def release(self) -> None:
        """Unmounts whatever is there, also if it is busy or its daemon is dead."""
        if f" {self.folder} " in Path("/proc/self/mounts").read_text(errors="replace").replace("\\040", " "):
            try:
                self.unmount()
            except subprocess.SubprocessError:
                run("umount", "--force", "--lazy", self.folder)

    def _command(self, verb: str) -> tuple[str, ...]:
        return (LIMEFS, verb) if self.is_limefs else (verb,)


@contextlib.contextmanager
def new_volume(setup: Setup) -> Iterator[Volume]:
    """An empty volume, mounted. Nothing of it outlasts the block."""
    undo = contextlib.ExitStack()
    try:
        scratch = _new_folder(os.environ.get("TMPDIR", "/var/tmp"), undo)
        flash = _new_folder(setup.flash_folder, undo) if setup.flash_folder else scratch
        image, folder = scratch / "image", scratch / "mnt"
        folder.mkdir()
        run("truncate", "--size", SIZE_BYTES, image)
        formatter: tuple[str, ...] = FORMATTERS[setup.kind]
        if setup.kind == "ext4-flash":
            journal = _attach_ext4_journal(flash / "journal", undo)
            formatter += ("-J", f"device={journal}")
            options = filter(None, ("data=journal", f"journal_path={journal}", setup.options))
            setup = replace(setup, options=",".join(options))
        run(*formatter, image)
        cgroup = new_cgroup(setup.memory_megabytes * 10**6, undo) if setup.memory_megabytes else None
        volume = Volume(setup, attach(image, undo), folder, cgroup)
        undo.callback(volume.release)
        volume.mount()
        if volume.is_limefs and setup.spool_size:
            run(LIMEFS, "spool", "add", folder, flash / "spool", "--size", setup.spool_size)
        yield volume
    finally:
        with uninterrupted():
            undo.close()


def _new_folder(parent: str, undo: contextlib.ExitStack) -> Path:
    folder = Path(tempfile.mkdtemp(prefix="limefs.", dir=parent)).resolve()
    undo.callback(run, "rm", "-rf", "--one-file-system", folder)
    return folder


def _attach_ext4_journal(file: Path, undo: contextlib.ExitStack) -> str:
    """4 GiB on this machine's disk, which stands in for flash. Returns its loop device."""
    run("dd", "if=/dev/zero", f"of={file}", "bs=4M", "count=1024", "oflag=direct", "status=none")
    with uninterrupted():
        device = run("losetup", "--find", "--show", "--direct-io=on", file)
        undo.callback(run, "losetup", "--detach", device)
    run("mkfs.ext4", "-q", "-O", "journal_dev", "-b", 4096, device)
    return device
