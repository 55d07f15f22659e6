"""The standard rows, as a Markdown table."""

from collections.abc import Iterable

from .row import Workload, measure
from .volume import Setup

WORKLOADS = (
    Workload("synced", 16),
    Workload("synced", 64),
    Workload("ticked", 16),
    Workload("each", 8),
    Workload("plain", 16),
    Workload("plain", 64),
    Workload("segments", 32),
    Workload("synced", 8, "export"),
    Workload("synced", 4, "scatter"),
    Workload("synced", 4, "purge"),
)
HEADINGS = {
    "kept_up": "Kept up",
    "disk_seconds_per_gb": "Disk s per GB",
    "sync_median_ms": "Median sync, ms",
    "sync_p99_ms": "99% of syncs, ms",
    "write_worst_ms": "Worst write, ms",
    "device_bytes_per_byte": "Device bytes per byte",
    "mib_per_fragment": "MiB per fragment",
    "export_mb_per_s": "Export, MB/s",
    "job_steps": "Job steps",
}


def print_table(setups: list[Setup], seconds: int, runs: int) -> None:
    rows = [(workload, measure(setup, workload, seconds, runs)) for workload in WORKLOADS for setup in setups]
    print()
    _print_cells(["Workload", "Kind", *HEADINGS.values()])
    _print_cells(["---", "---", *["--:"] * len(HEADINGS)])
    for workload, row in rows:
        figures = (getattr(row, field) for field in HEADINGS)
        _print_cells([f"`{workload}`", row.kind, *("" if figure is None else f"{figure:,}" for figure in figures)])


def _print_cells(cells: Iterable[str]) -> None:
    print("|", " | ".join(cells), "|")
