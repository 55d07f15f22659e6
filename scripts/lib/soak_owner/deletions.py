"""Judges the files that went in one period: each needs a rule that wanted it, and no older file left in its stead."""

import time
from collections import defaultdict
from dataclasses import dataclass
from functools import cached_property

from .findings import Findings, mib
from .model import LARGEST_CLIP_BYTES, File, Model
from .rules import MIB, STANDING_RULES, Rule

# A rule sees less free space than an audit: unwritten data and trees reserve their worst case.
WORST_CASE_BYTES = 8 * MIB

# The volume's clock counts milliseconds.
TICK_SECONDS = 0.01


@dataclass(frozen=True)
class Objection:
    kind: str
    expected: str


@dataclass
class Period:
    model: Model
    sizes: dict[str, int]
    """Of the files that are there at its end."""
    available_bytes: int
    total_bytes: int

    @cached_property
    def gone(self) -> list[File]:
        return [file for file in self.model.files() if file.path not in self.sizes]

    @cached_property
    def kept(self) -> list[File]:
        return [file for file in self.model.files() if file.path in self.sizes]

    def judge(self, findings: Findings) -> None:
        objections = {rule: self._object_to_need(rule) for rule in self.model.rules}
        oldest = {rule: self._find_oldest_kept(rule) for rule in self.model.rules}
        wronged: dict[Objection, list[File]] = defaultdict(list)
        for file in self.gone:
            if not self._may_be_lost(file) and (objection := self._object(file, objections, oldest)):
                wronged[objection].append(file)
        for objection, files in wronged.items():
            size, newest = sum(file.size_bytes for file in files), max(files, key=lambda file: file.place.earliest)
            found = f"{len(files)} gone, with {mib(size)}; the newest is {_describe(newest)}"
            findings.report(objection.kind, objection.expected, found)

    def _may_be_lost(self, file: File) -> bool:
        return self.model.was_killed and file.synced_bytes is None

    def _object(
        self, file: File, objections: dict[Rule, Objection | None], oldest: dict[Rule, File | None],
    ) -> Objection | None:
        age_seconds = time.monotonic() - file.written_at + TICK_SECONDS
        if file.is_evidence:
            return Objection("protected", "files with a flag or a second link stay")
        if self.model.is_spared(file):
            return Objection("protected", "files stay that have a leading dot, or that --match leaves out")
        if age_seconds < self.model.min_age_seconds(file):
            return Objection("protected", "files younger than --min-age stay")

        objection = Objection("lost", "files stay that no rule gives up")
        for rule in reversed(self.model.rules_over(file)):
            if rule.max_age_seconds and age_seconds > rule.max_age_seconds:
                return None
            if not rule.max_size_bytes and not rule.keep_free_percent:
                continue
            older = oldest[rule]
            if needless := objections[rule]:
                objection = needless
            elif older and older.place.latest + TICK_SECONDS < file.place.earliest:
                objection = Objection("order", f"{rule} first deletes {_describe(older)}")
            else:
                return None
        return objection

    def _object_to_need(self, rule: Rule) -> Objection | None:
        """At its last delete the rule was short. What has made room since then is at most known."""
        if rule.max_size_bytes:
            gone = [file for file in self.gone if rule.covers(file.path)]
            used = sum(file.allocated_bytes for file in self.kept if rule.covers(file.path))
            last = max((file.allocated_bytes for file in gone), default=0)
            out_of_turn = sum(file.allocated_bytes for file in gone if file.was_held or self._may_be_lost(file))
            if used + last + out_of_turn <= rule.max_size_bytes:
                return Objection("need", f"{rule} stops at its limit, but it left {mib(used)}")
        elif rule.keep_free_percent:
            most = self.total_bytes * rule.keep_free_percent // 100 + LARGEST_CLIP_BYTES + WORST_CASE_BYTES
            most += self.model.freed_bytes + self._freed_unasked_bytes()
            if self.available_bytes > most:
                left = mib(self.available_bytes)
                return Objection("need", f"{rule} stops by {mib(most)} free, whatever fails, but it left {left}")
        return None

    def _freed_unasked_bytes(self) -> int:
        """What a kill has taken, and what rules may have taken for limits other than the volume's."""
        def has_own_limit(file: File) -> bool:
            return any(not rule.keep_free_percent for rule in self.model.rules_over(file))

        cut = sum(max(0, file.offered_bytes - self.sizes[file.path]) for file in self.kept)
        return cut + sum(file.allocated_bytes for file in self.gone if self._may_be_lost(file) or has_own_limit(file))

    def _find_oldest_kept(self, rule: Rule) -> File | None:
        """Of the files that the rule could have taken at any moment of the period."""
        # The model also has rules that were only tried, and that a kill may have kept from being set.
        peers = [rule, *(other for other in STANDING_RULES
                         if rule.keep_free_percent and other.keep_free_percent == rule.keep_free_percent)]
        at_hand = [file for file in self.kept
                   if not file.is_new and not file.was_held and any(peer.covers(file.path) for peer in peers)
                   and self.model.is_unprotected(file) and not self.model.min_age_seconds(file)]
        return min(at_hand, key=lambda file: file.place.latest) if at_hand else None


def _describe(file: File) -> str:
    return f"{file.path}, recorded {time.monotonic() - (file.place.earliest + file.place.latest) / 2:.1f} s ago"
