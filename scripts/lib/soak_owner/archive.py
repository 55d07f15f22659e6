"""Many old files, which cost the daemon memory. Most are empty, so that they take little disk."""

import os
from pathlib import Path

FILES_PER_FOLDER = 750
EMPTY_PER_FULL = 100

# Its inode, its name and their replicas, with room to spare.
BYTES_PER_FILE = 512


def make_archive(folder: Path, files: int) -> None:
    """A quarter lie in one folder."""
    folder.mkdir()
    _make_files(folder / "large", range(files // 4))
    for first in range(files // 4, files, FILES_PER_FOLDER):
        _make_files(folder / f"from-{first}", range(first, min(first + FILES_PER_FOLDER, files)))


def count_files(folder: Path) -> int:
    return sum(len(names) for _, _, names in os.walk(folder))


def _make_files(folder: Path, numbers: range) -> None:
    folder.mkdir()
    for number in numbers:
        path = f"{folder}/cam1-{number:07}.mp4"
        os.mknod(path, 0o644)
        if number % EMPTY_PER_FULL == 0:
            Path(path).write_bytes(b"x")
