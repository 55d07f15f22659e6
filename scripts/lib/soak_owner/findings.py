"""Where the volume differs from the model."""

from collections import Counter


class Findings:
    def __init__(self) -> None:
        self.where = ""
        self.counts: Counter[str] = Counter()

    def report(self, kind: str, expected: str, found: str) -> None:
        self.counts[kind] += 1
        print(f"FINDING {kind} ({self.where})\n  expected: {expected}\n  found:    {found}\n", end="", flush=True)

    def summary(self) -> str:
        kinds = ", ".join(f"{kind} ({count})" for kind, count in sorted(self.counts.items()))
        return f"findings of {kinds}." if kinds else "no finding."


def mib(size_bytes: float) -> str:
    return f"{size_bytes / 2**20:.1f} MiB"
