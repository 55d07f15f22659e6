"""The standard rows, as a Markdown table."""

from collections.abc import Iterable

from .row import Load, measure
from .volume import Setup

LOADS = (
    Load("synced", 16),
    Load("synced", 64),
    Load("ticked", 16),
    Load("each", 8),
    Load("plain", 16),
    Load("plain", 64),
    Load("segments", 32),
    Load("synced", 8, "export"),
    Load("synced", 4, "scatter"),
    Load("synced", 4, "purge"),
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
    rows = [(load, measure(setup, load, seconds, runs)) for load in LOADS for setup in setups]
    print()
    _print_cells(["Load", "Kind", *HEADINGS.values()])
    _print_cells(["---", "---", *["--:"] * len(HEADINGS)])
    for load, row in rows:
        figures = (getattr(row, field) for field in HEADINGS)
        _print_cells([f"`{load}`", row.kind, *("" if figure is None else f"{figure:,}" for figure in figures)])


def _print_cells(cells: Iterable[str]) -> None:
    print("|", " | ".join(cells), "|")
