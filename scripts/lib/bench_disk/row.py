"""One timed run, and its measures."""

import dataclasses
import json
import math
import random
import statistics
from dataclasses import dataclass
from typing import Any

from .drive import Drive
from .host import BenchError
from .jobs import JOBS, Job
from .recorders import RECORDING_NAMES, Recorders
from .volume import Setup, new_volume
from .workers import Workers


@dataclass(frozen=True)
class Workload:
    work: str
    streams: int
    beside: str | None = None
    plain_streams: int | None = None
    rate: float = 1
    standby_seconds: float = 0
    stall_seconds: float = 0

    def __str__(self) -> str:
        return f"{self.work} {self.streams}" + (f" --beside {self.beside}" if self.beside else "")


@dataclass(frozen=True)
class Row:
    kind: str
    work: str
    streams: int
    beside: str | None
    plain_streams: int | None
    kept_up: float
    disk_seconds_per_gb: float | None
    export_mb_per_s: float | None
    job_steps: int | None
    sync_median_ms: int | None
    sync_p99_ms: int | None
    sync_worst_ms: int | None
    write_worst_ms: int | None
    listing_worst_ms: int | None
    df_worst_ms: int | None
    status_worst_ms: int | None
    device_bytes_per_byte: float
    spool_bytes_per_byte: float | None
    seeks: int
    flushes: int
    mib_per_fragment: float | None
    standby_share: float | None
    spin_ups: int | None


def print_json(**fields: object) -> None:
    print(json.dumps({key: value for key, value in fields.items() if value is not None}), flush=True)


def measure(setup: Setup, workload: Workload, seconds: int, runs: int) -> Row:
    """Prints each run. Of several, it also prints and returns each measure's median, the lower if there are two."""
    rows = [dataclasses.asdict(_measure_once(setup, workload, seconds)) for _ in range(runs)]
    medians: dict[str, Any] = {}
    for field in rows[0]:
        values = [row[field] for row in rows if row[field] is not None]
        medians[field] = statistics.median_low(values) if values else None
    if runs > 1:
        print_json(median_of=runs, **medians)
    return Row(**medians)


def _measure_once(setup: Setup, workload: Workload, seconds: int) -> Row:
    rng = random.Random(setup.seed)
    with new_volume(setup) as volume:
        volume.fill(rng)
        job = JOBS.get(workload.beside or "", Job)(volume.folder, volume.is_limefs)
        job.prepare()
        volume.remount()
        # In this order, so that after a failure the drive is fast again before the workers are waited for.
        with Workers(seconds) as workers, volume.drive.timed():
            volume.drive.set_standby(workload.standby_seconds)
            recorders = Recorders(workers, volume.folder, workload.rate)
            recorders.start(workload.work, workload.streams, rng)
            recorders.start("plain", workload.plain_streams or 0, rng)
            workers.start(lambda: job.work(workers))
            if workload.stall_seconds:
                workers.start(lambda: _stall(volume.drive, workers, seconds / 3, workload.stall_seconds))
            workers.finish()
            recording = volume.drive.counters()
            volume.drain()
            disk = volume.drive.counters()
            spooled_bytes = volume.count_spooled_bytes()

        job.finish()
        written_bytes = recorders.written_bytes
        if written_bytes == 0:
            raise BenchError(f"no stream wrote anything in {seconds} s. Give the run more seconds.")
        mib_per_fragment = None
        if volume.is_limefs:
            # Only now is every byte where it will stay.
            volume.remount()
            mib_per_fragment = round(volume.mib_per_fragment(RECORDING_NAMES), 1)

    row = Row(
        kind=setup.kind,
        work=workload.work,
        streams=workload.streams,
        beside=workload.beside,
        plain_streams=workload.plain_streams,
        kept_up=round(written_bytes / (seconds * recorders.bytes_per_second), 2),
        disk_seconds_per_gb=(
            None
            if workload.beside and not job.is_part_of_recording
            else round(disk.busy_seconds / (written_bytes / 1e9), 1)
        ),
        export_mb_per_s=round(job.read_bytes / seconds / 1e6, 1) if workload.beside == "export" else None,
        job_steps=job.steps or None,
        sync_median_ms=milliseconds(recorders.sync_seconds, 0.5),
        sync_p99_ms=milliseconds(recorders.sync_seconds, 0.99),
        sync_worst_ms=milliseconds(recorders.sync_seconds, 1),
        write_worst_ms=milliseconds(recorders.write_seconds, 1),
        listing_worst_ms=job.worst_ms.get("listing"),
        df_worst_ms=job.worst_ms.get("df"),
        status_worst_ms=job.worst_ms.get("status"),
        device_bytes_per_byte=round(disk.written_bytes / written_bytes, 2),
        spool_bytes_per_byte=None if spooled_bytes is None else round(spooled_bytes / written_bytes, 2),
        seeks=disk.seeks,
        flushes=disk.flushes,
        mib_per_fragment=mib_per_fragment,
        standby_share=round(recording.standby_seconds / recording.seconds, 2) if workload.standby_seconds else None,
        spin_ups=recording.spin_ups if workload.standby_seconds else None,
    )
    print_json(**dataclasses.asdict(row))
    return row


def _stall(drive: Drive, workers: Workers, after_seconds: float, seconds: float) -> None:
    for _ in workers.beats(after_seconds, math.inf):
        drive.stall(seconds)


def milliseconds(seconds: list[float], share: float) -> int | None:
    return round(1000 * sorted(seconds)[int(share * (len(seconds) - 1))]) if seconds else None
