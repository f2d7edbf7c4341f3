"""Run the diagnosis on a site's mast and on its farm, side by side."""

from collections.abc import Iterator, Sequence
from functools import lru_cache

from anemo_pipeline.methods.diagnosis.course import Campaign, Course
from anemo_pipeline.methods.diagnosis.readings import Readings, read
from anemo_pipeline.methods.diagnosis.rules import Rules
from anemo_pipeline.methods.diagnosis.walk import walk
from anemo_pipeline.methods.evidence import WindowEvidence

# By "mast" and "farm", for those that the site has.
Courses = dict[str, Course]
_WINDOWS_HELD = 20


def follow(
    windows: Sequence[WindowEvidence], rules: Rules, known: Courses | None = None
) -> Iterator[tuple[int, Courses]]:
    """The courses after more and more of a continuous record's windows, with their count.

    `known` are the courses that this gave for the first of the same windows.
    """
    kinds = sorted(
        {
            "mast" if sensor.turbine is None else "farm"
            for found in windows
            for sensor in found.window.sensors
            if sensor.kind == "anemometer"
        }
    )
    known = known if known and sorted(known) == kinds else {}
    if known:
        yield len(known[kinds[0]].entries), known
    walks = [walk(_campaign(windows, kind, rules), rules, known.get(kind)) for kind in kinds]
    for courses in zip(*walks, strict=True):
        yield len(courses[0].entries), dict(zip(kinds, courses, strict=True))


def _campaign(windows: Sequence[WindowEvidence], kind: str, rules: Rules) -> Campaign:
    @lru_cache(_WINDOWS_HELD)
    def readings(place: int) -> Readings:
        found = windows[place]
        assert found.rows, "The diagnosis needs each window's rows."
        return read(found.rows(), found.spells, kind == "farm", rules.comparisons.normalized)

    return Campaign([found.window for found in windows], readings, kind == "farm")
