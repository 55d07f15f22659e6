"""The rules that the owner sets, as the model knows them."""

from dataclasses import dataclass
from fnmatch import fnmatchcase

MIB = 1 << 20


@dataclass(frozen=True)
class Rule:
    folder: str
    max_size_bytes: int | None = None
    max_age_seconds: int | None = None
    keep_free_percent: int | None = None
    min_age_seconds: int | None = None
    match: str | None = None

    def covers(self, path: str) -> bool:
        return path.startswith(self.folder + "/")

    def spares(self, path: str) -> bool:
        """Whether the file's name protects it.

        >>> [Rule("a", match="*.ts").spares(path) for path in ("a/1.ts", "a/1.json", "a/.1.ts", "b/1.json")]
        [False, True, True, False]
        """
        name = path.rpartition("/")[2]
        return self.covers(path) and (name.startswith(".") or not fnmatchcase(name, self.match or "*"))

    def options(self) -> list[str]:
        terms = (
            ("--max-size={}", self.max_size_bytes),
            ("--max-age={}s", self.max_age_seconds),
            ("--keep-free={}%", self.keep_free_percent),
            ("--min-age={}s", self.min_age_seconds),
            ("--match={}", self.match),
        )
        return [option.format(value) for option, value in terms if value is not None]

    def __str__(self) -> str:
        return f"'retain {self.folder} {' '.join(self.options())}'"


KEEP_FREE_PERCENT = 8
STANDING_RULES = (
    Rule("cameras", keep_free_percent=KEEP_FREE_PERCENT),
    Rule("imports", keep_free_percent=KEEP_FREE_PERCENT),
    Rule("cameras/street", max_size_bytes=4 * MIB),
    Rule("cameras/porch", max_size_bytes=32 * MIB, match="*.ts"),
    Rule("lobby", max_size_bytes=1 * MIB, min_age_seconds=5),
    Rule("doorbell", max_age_seconds=4),
    Rule("archive", max_age_seconds=365 * 86400),
)
