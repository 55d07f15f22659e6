"""The daemon and its supervisor, as children in the cgroup, and the commands that talk to them."""

import contextlib
import json
import os
import signal
import subprocess
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from bench_disk.cgroup import Cgroup
from bench_disk.host import run, uninterrupted

from .disk import Disk
from .waiting import HANG_SECONDS, wait_until

LIMEFS = os.environ.get("LIMEFS_EXECUTABLE", "limefs")


class CommandFailed(Exception):
    def __init__(self, result: subprocess.CompletedProcess[str]) -> None:
        words = " ".join(result.args)
        super().__init__(f"'{words}' exited with {result.returncode}: {(result.stderr or result.stdout).strip()}")
        self.result = result


def command(*words: object, good_codes: tuple[int, ...] = (0,)) -> str:
    result = subprocess.run(
        [str(word) for word in words], stdin=subprocess.DEVNULL, capture_output=True, text=True, errors="replace",
        timeout=HANG_SECONDS, start_new_session=True)
    if result.returncode not in good_codes:
        raise CommandFailed(result)
    return result.stdout


def limefs(*words: object, good_codes: tuple[int, ...] = (0,)) -> Any:
    """Returns the command's JSON report."""
    return json.loads(command(LIMEFS, *words, "--json", good_codes=good_codes))


class Daemon:
    def __init__(self, disk: Disk, folder: Path, cgroup: Cgroup) -> None:
        self._disk, self.folder, self._cgroup = disk, folder, cgroup
        self._log = folder.with_name("daemon.log")
        self._process: subprocess.Popen[bytes] | None = None
        self._pid = ""

    @property
    def image(self) -> str:
        return self._disk.device

    @property
    def is_alive(self) -> bool:
        """False also once the supervisor has replaced it, which would hide its death."""
        return self._process is not None and self._process.poll() is None and self.proc.exists()

    @property
    def proc(self) -> Path:
        return Path("/proc", self._pid)

    def mount(self, options: str) -> None:
        """Returns once the mount is there, or the daemon has ended."""
        words = self._cgroup.inside(LIMEFS, "mount", "--foreground", "-o", options, self.image, self.folder)
        self._pid = ""
        with uninterrupted(), self._log.open("wb") as log:
            self._process = subprocess.Popen(
                words, stdin=subprocess.DEVNULL, stdout=log, stderr=log, start_new_session=True)
        if not wait_until(lambda: self._is_mounted() or not self.is_alive, HANG_SECONDS):
            self.kill()
        self._pid = self._find_pid()

    def restart(self) -> None:
        with self._replaced():
            command(LIMEFS, "restart", self.folder)

    def crash(self) -> None:
        """Returns once the supervisor has started another."""
        with self._replaced() as old:
            os.kill(int(old), signal.SIGKILL)
            wait_until(lambda: self._find_pid() not in ("", old) or not self.is_alive)

    def unmount(self) -> None:
        command(LIMEFS, "umount", self.folder)
        wait_until(lambda: self._process is None or self._process.poll() is not None)

    def kill(self) -> None:
        """Ends both, and leaves the dead mount, so that nothing is written to the folder beneath it."""
        if self._process:
            self._process.kill()
            self._process.wait(HANG_SECONDS)

    def clear(self) -> None:
        self.kill()
        if self._is_mounted():
            run("umount", "--lazy", "--no-canonicalize", self.folder)

    def last_words(self) -> str:
        assert self._process
        lines = [line for line in self._log.read_text(errors="replace").splitlines() if " deleted " not in line]
        end = f"it ended with status {self._process.poll()}; kills for lack of memory: {self._cgroup.count_kills()}"
        return "\n    ".join([f"{end}; the end of its log:", *lines[-12:]])

    @contextlib.contextmanager
    def _replaced(self) -> Iterator[str]:
        old, self._pid = self._pid, ""
        yield old
        self._pid = self._find_pid()

    def _find_pid(self) -> str:
        assert self._process
        listed = subprocess.run(["pgrep", "--parent", str(self._process.pid)], capture_output=True, text=True)
        return listed.stdout.strip()

    def _is_mounted(self) -> bool:
        return f" {self.folder} " in Path("/proc/self/mounts").read_text(errors="replace").replace("\\040", " ")
