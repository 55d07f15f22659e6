"""An owner who sets a rule on files that were just written. What its preview says must be what happens."""

import random
import shutil
import time

from ..audit import await_rules, list_sizes
from ..daemon import limefs
from ..findings import mib
from ..rules import MIB, STANDING_RULES, Rule
from ..site import Site

FOLDER = "exports"
KINDS = ("size", "match", "min-age", "age", "free")


def try_rule(site: Site, rng: random.Random) -> None:
    _try(site, rng, rng.choice(KINDS))


def try_every_kind(site: Site, rng: random.Random) -> None:
    for kind in KINDS:
        _try(site, rng, kind)


def tidy(site: Site, _rng: random.Random) -> None:
    for file in site.model.files():
        if file.path.startswith(FOLDER + "/"):
            site.model.note_freed(file.allocated_bytes)
            site.model.forget(file)
    for folder in (site.root / FOLDER).iterdir():
        shutil.rmtree(folder)
    site.model.rules = list(STANDING_RULES)


def _try(site: Site, rng: random.Random, kind: str) -> None:
    folder = f"{FOLDER}/{next(site.numbers):06}"
    cap = rng.randint(MIB, 2 * MIB)
    rule = {
        "size": Rule(folder, max_size_bytes=cap),
        "match": Rule(folder, max_size_bytes=cap, match="*.ts"),
        "min-age": Rule(folder, max_size_bytes=cap, min_age_seconds=86400),
        "age": Rule(folder, max_age_seconds=1),
        "free": Rule(folder, keep_free_percent=90),
    }[kind]
    if rule.keep_free_percent and site.space()[0] > site.space()[1] * 0.8:
        return

    (site.root / folder).mkdir()
    files = []
    for number in range(20):
        with site.create(f"{folder}/{number:02}.{rng.choice(('ts', 'ts', 'jpg'))}") as export:
            export.append(rng.randint(1, 300_000))
        files.append(export.file)
    time.sleep(1.1 * (rule.max_age_seconds or 0))

    previews = [limefs("retain", site.root / folder, *rule.options(), "--dry-run")]
    site.model.rules.append(rule)
    previews.append(limefs("retain", site.root / folder, *rule.options(), "--yes"))
    site.sync()
    await_rules(site, [rule])
    limefs("retain", site.root / folder, "--off", "--yes")

    left = list_sizes(site, folder)
    gone = [file for file in files if file.path not in left]
    deleted = (len(gone), sum(file.allocated_bytes for file in gone))
    site.tally["previews"] += 1
    for said in {(preview["deletes_files"], preview["deletes_size"]) for preview in previews} - {deleted}:
        site.findings.report(
            "preview", f"{rule} deletes {said[0]} files with {mib(said[1])}, as it said",
            f"it deleted {deleted[0]} with {mib(deleted[1])}")
