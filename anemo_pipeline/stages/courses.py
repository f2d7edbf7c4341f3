"""Part of the `verdicts` asset: the diagnosis, taken on from where the last run left it."""

import hashlib
from collections.abc import Sequence

from anemo_pipeline.methods import conditions, verdict
from anemo_pipeline.methods.evidence import WindowEvidence
from anemo_pipeline.methods.verdict import Courses
from anemo_pipeline.stages.shared import StoredSite
from anemo_pipeline.store.fingerprints import combine, fingerprint
from anemo_pipeline.store.site_store import Product
from anemo_pipeline.store.tables.courses import RELATION, courses_table, read_courses

OUTPUT_KEY = "courses"


def followed(site: StoredSite, record: Sequence[WindowEvidence]) -> Courses:
    """The courses after the whole continuous record. Those before its open window are stored."""
    settings = site.settings.conditions
    recipe = fingerprint(verdict.VERSION, conditions.VERSION, settings, site.rules)
    courses, digest = _resumed(site, record, recipe)
    known = len(next(iter(courses.values())).entries) if courses else 0
    closed = len(record) - 1
    for count, later in verdict.follow(record, site.rules, courses):
        courses = later
        if count == closed > known:
            table = courses_table(courses, _rows_digest(record[known:count], digest or recipe))
            site.store.write(
                OUTPUT_KEY,
                _source(site, count, recipe),
                Product({RELATION: table}, {"windows": count}),
            )
    return courses


def _resumed(
    site: StoredSite, record: Sequence[WindowEvidence], recipe: str
) -> tuple[Courses, str]:
    """Where the files differ, the rows are compared: a file that grows changes no closed window."""
    stored = site.store.manifest.outputs.get(OUTPUT_KEY)
    if not stored or not site.store.intact(stored):
        return {}, ""
    count = int(stored.summary["windows"])
    if count > len(record) or not stored.fingerprint.startswith(recipe):
        return {}, ""
    courses, digest = read_courses(site.store.read(stored, RELATION))
    same = stored.fingerprint == _source(site, count, recipe)
    return (courses, digest) if same or digest == _rows_digest(record[:count], recipe) else ({}, "")


def _source(site: StoredSite, count: int, recipe: str) -> str:
    return recipe + site.describe_rows(site.slots[:count])


def _rows_digest(windows: Sequence[WindowEvidence], before: str) -> str:
    """A chain, so that it can be taken on without the earlier rows."""
    for found in windows:
        assert found.rows
        rows = found.rows()
        content = hashlib.sha256(repr((rows.sensors, sorted(rows.channels), found.spells)).encode())
        for values in (rows.times, *(rows.channels[key] for key in sorted(rows.channels))):
            content.update(values.tobytes())
        before = combine(before, content.hexdigest())
    return before
