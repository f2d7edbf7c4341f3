"""Read several files of a site in memory, letting each settle what the others leave open."""

from collections.abc import Mapping
from pathlib import Path

from anemo_pipeline.errors import AmbiguousDatesError, UnreadableFileError
from anemo_pipeline.ingest.folder import read_bytes
from anemo_pipeline.ingest.hints import ReadHints
from anemo_pipeline.ingest.reader import read_file
from anemo_pipeline.ingest.reading import Reading, proven_date_order
from anemo_pipeline.ingest.rulings import MAX_ROUNDS, Checks, Rulings, follows, rule
from anemo_pipeline.ingest.sensor_names import renamed, renamings
from anemo_pipeline.ingest.source import NotWindError

Outcome = Reading | UnreadableFileError


def read_together(paths: Mapping[str, Path], hints: ReadHints) -> dict[str, Outcome]:
    """As a run would read them. Both mappings are by the path below raw/."""

    def read(name: str, day_first: bool | None, rulings: Rulings) -> Outcome:
        try:
            return read_file(read_bytes(paths[name], name), name, hints, day_first, rulings)
        except UnreadableFileError as error:
            return error

    found = {name: read(name, None, {}) for name in paths}
    day_first = proven_date_order(one.day_first for one in _readings(found).values())
    if day_first is not None:
        unsure = [name for name, one in found.items() if isinstance(one, AmbiguousDatesError)]
        found |= {name: read(name, day_first, {}) for name in unsure}
    for _ in range(MAX_ROUNDS):
        rulings = rule(map(checks_of, found.values()))
        stale = [name for name, one in found.items() if not follows(checks_of(one), rulings)]
        if not stale:
            break
        found |= {name: read(name, day_first, rulings) for name in stale}
    readings = _readings(found)
    spelt = {
        name: (one.record.times[0], [sensor.name for sensor in one.record.sensors])
        for name, one in readings.items()
    }
    return found | {name: renamed(readings[name], n) for name, n in renamings(spelt).items() if n}


def checks_of(outcome: Outcome) -> Checks:
    return outcome.checks if isinstance(outcome, Reading | NotWindError) else {}


def _readings(found: Mapping[str, Outcome]) -> dict[str, Reading]:
    return {name: one for name, one in found.items() if isinstance(one, Reading)}
