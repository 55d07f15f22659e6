"""Compares the volume with the model, while no actor runs."""

import contextlib
import errno
import os
import time
from collections.abc import Iterator

from .daemon import limefs
from .deletions import Period
from .findings import mib
from .model import BLOCK_BYTES, LARGEST_CLIP_BYTES, File
from .rules import STANDING_RULES, Rule
from .site import Site, opened
from .waiting import PATIENCE_SECONDS, wait_until

UNMODELLED_FOLDERS = ("archive", "evidence")


def audit(site: Site) -> None:
    """Judges what has gone and what is left since the last audit, and syncs."""
    site.sync()
    await_rules(site, [rule for rule in STANDING_RULES if not rule.max_age_seconds and not rule.min_age_seconds])
    period = Period(site.model, _list_steadily(site), *site.space())
    site.sync()
    period.judge(site.findings)
    site.tally["files deleted by rules"] += len(period.gone)
    for file in period.gone:
        site.model.forget(file)
    for file in period.kept:
        _check_size(site, file, period.sizes[file.path])
    if strangers := period.sizes.keys() - {file.path for file in period.kept}:
        site.findings.report("content", "what was deleted and synced stays away", f"{sorted(strangers)[:5]}")
    site.model.start_period()


def await_rules(site: Site, rules: list[Rule]) -> None:
    """Waits until they have nothing left to delete, now or when a few more seconds have passed."""
    def overdue() -> list[str]:
        sizes = list_sizes(site)
        faults = [f"{rule} {fault}" for rule in rules if (fault := _find_overdue(site, rule, sizes))]
        if faults and site.is_burst:
            _wake_disk(site)
        return faults

    if not wait_until(lambda: not overdue(), pause_seconds=0.3):
        site.findings.report("overdue", f"rules keep their limits within {PATIENCE_SECONDS} s", "; ".join(overdue()))


def read_all(site: Site) -> None:
    """Every clip in full, and the start of each reservation."""
    for file in site.model.files():
        file.was_held = True
        with unless_deleted(), opened(site.root / file.path) as descriptor:
            os.posix_fadvise(descriptor, 0, 0, os.POSIX_FADV_DONTNEED)
            compare(site, file, descriptor, range(min(file.size_bytes, LARGEST_CLIP_BYTES)))


def compare(site: Site, file: File, descriptor: int, part: range) -> None:
    expected, found = file.content(part.start, len(part)), os.pread(descriptor, len(part), part.start)
    site.tally["bytes compared"] += len(part)
    if len(found) < len(part):
        # A read that a kill cuts short gives what was cached, and only the next one fails.
        os.pread(descriptor, 1, part.start + len(found))
        expected = expected[:max(len(found), site.model.least_bytes(file) - part.start)]
    if found != expected:
        same = len(os.path.commonprefix([expected, found]))
        site.findings.report(
            "content", f"{file.path} has {expected[same:same + 16]!r} at {part.start + same}",
            f"{found[same:same + 16]!r}, in a read of {len(part)} bytes that gave {len(found)}")


@contextlib.contextmanager
def unless_deleted() -> Iterator[None]:
    """For a file that a rule may have taken. The next audit says whether it should have."""
    try:
        yield
    except OSError as failure:
        # Only a call that takes a name may find it gone.
        if failure.errno not in (errno.ENOENT, errno.ESTALE) or failure.filename is None:
            raise


def list_sizes(site: Site, top: str = "") -> dict[str, int]:
    sizes = {}
    folders = [top]
    for folder in folders:
        with unless_deleted():
            for entry in list(os.scandir(site.root / folder)):
                path = os.path.join(folder, entry.name)
                if not entry.is_dir():
                    with unless_deleted():
                        sizes[path] = entry.stat().st_size
                elif path not in UNMODELLED_FOLDERS:
                    folders.append(path)
    return sizes


def _list_steadily(site: Site) -> dict[str, int]:
    """A listing takes time, in which a rule may delete. Two that agree show one moment."""
    before = None
    while (sizes := list_sizes(site)) != before:
        before = sizes
        time.sleep(0.05)
    return sizes


def _check_size(site: Site, file: File, size_bytes: int) -> None:
    least = site.model.least_bytes(file)
    if not least <= size_bytes <= file.offered_bytes:
        site.findings.report("content", f"{file.path} has {least} to {file.offered_bytes} bytes", str(size_bytes))
    file.size_bytes = file.offered_bytes = size_bytes


def _find_overdue(site: Site, rule: Rule, sizes: dict[str, int]) -> str | None:
    there = [file for file in site.model.files() if sizes.get(file.path) and rule.covers(file.path)]
    if (rule.min_age_seconds or 0) > PATIENCE_SECONDS or not any(map(site.model.is_unprotected, there)):
        return None
    used = sum(-(-sizes[file.path] // BLOCK_BYTES) * BLOCK_BYTES for file in there)
    available, total = site.space()
    if rule.max_size_bytes and used > rule.max_size_bytes and used > rule.max_size_bytes + _count_lag(site, rule):
        return f"holds {mib(used)}"
    if rule.keep_free_percent and available + BLOCK_BYTES < total * rule.keep_free_percent // 100:
        return f"leaves {mib(available)} free"
    if rule.max_age_seconds and rule.max_age_seconds < PATIENCE_SECONDS:
        return f"holds {there[0].path}"
    return None


def _wake_disk(site: Site) -> None:
    """With burst=, a file that comes free after the last burst waits until the next one gives out blocks."""
    path = site.root / "evidence" / ".wake"
    with opened(path, os.O_WRONLY | os.O_CREAT) as descriptor:
        os.posix_fallocate(descriptor, 0, BLOCK_BYTES)
    path.unlink()
    site.model.note_freed(BLOCK_BYTES)
    site.sync()


def _count_lag(site: Site, rule: Rule) -> int:
    """A rule counts data that comes after its setting only once that has its place, which a sync need not give it."""
    return int(limefs("info", site.root)["counters"]["buffered_bytes"]) if rule in STANDING_RULES else 0
