"""Find the columns that speak of others' quality, and which columns each speaks of."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

from anemo_pipeline.ingest.columns import vocabulary as words
from anemo_pipeline.ingest.columns.meaning import Candidate
from anemo_pipeline.ingest.columns.names import fold
from anemo_pipeline.ingest.table import Column

_NO_SUBJECT = words.QUALITY | {
    *("data", "sample", "signal", "measurement", "record", "row", "station", "logger", "is"),
    *("code", "factor", "index", "indicator", "level", "rate", "pct", "percent"),
}
_OTHER_SUBJECTS = (words.DERIVED | words.FOREIGN) - _NO_SUBJECT
# Only these are about a turbine's data. Others are about the machine, unless they name the wind.
_OF_DATA = {"quality", "qc", "qa", "valid", "validity", "invalid", "exclude", "excluded"}


class QualityColumn(NamedTuple):
    """It has no `subjects` where its name fits no sensor, and nothing else that is known."""

    column: Column
    subjects: tuple[int, ...]


def quality_columns(
    candidates: Sequence[Candidate], used: Mapping[int, Column], row_per_turbine: bool
) -> dict[int, QualityColumn]:
    """By position. What is said of a sensor's mean holds for its other statistics too."""
    marks = [
        one
        for one in candidates
        if one.column.kind == "quality"
        or (one.column.kind is None and one.name.tokens & words.QUALITY and one.place not in used)
    ]
    signals = [one for one in candidates if one.place in used] if marks else []
    on_farm = row_per_turbine or any(one.turbine for one in used.values())
    found = {}
    for mark in marks:
        named = _named_by(mark, signals, used)
        of_machine = _may_be_of_machine(mark)
        is_lost = not (named or mark.name.tokens & _OTHER_SUBJECTS or (of_machine and on_farm))
        # Under one name after each sensor, it speaks of the columns since the last.
        namesakes = [one.place for one in marks if one.column.name == mark.column.name]
        if len(namesakes) > 1:
            since = max((place for place in namesakes if place < mark.place), default=-1)
            named = [place for place in named if since < place < mark.place]
        if of_machine:
            named = [place for place in named if not (row_per_turbine or used[place].turbine)]
        whole = {(used[p].sensor, used[p].kind) for p in named if used[p].statistic == "mean"}
        subjects = [p for p, one in used.items() if p in named or (one.sensor, one.kind) in whole]
        if subjects or is_lost:
            found[mark.place] = QualityColumn(mark.column, tuple(subjects))
    return found


def _named_by(
    mark: Candidate, signals: Sequence[Candidate], used: Mapping[int, Column]
) -> list[int]:
    """The columns whose names hold all that the mark's name says besides its word for quality."""
    if sensor := mark.column.sensor:
        named = [one.place for one in signals if one.column.name == sensor]
        return named or [p for p, one in used.items() if fold(one.sensor or "") == fold(sensor)]
    subject, height_m = mark.name.subject - _NO_SUBJECT, mark.column.height_m
    # Of a column that the settings call quality, words that fit no sensor say nothing.
    if mark.certain:
        subject &= {word for one in signals for word in one.name.subject}
    if height_m and not mark.name.height_m:
        signals = [one for one in signals if used[one.place].height_m == height_m]
    kind = mark.name.kind if mark.name.tokens & words.KIND_WORDS.keys() else None
    fitting = [
        one
        for one in signals
        if kind in (None, used[one.place].kind) and one.column.statistic == mark.column.statistic
        if subject <= one.name.subject | {used[one.place].height_m}
    ]
    exact = [one for one in fitting if kind and one.name.subject == subject]
    return [one.place for one in exact or fitting]


def _may_be_of_machine(mark: Candidate) -> bool:
    kinds = {words.KIND_WORDS.get(token) for token in mark.name.tokens}
    of_weather = kinds & {"anemometer", "vane", "thermometer"}
    told = mark.certain or mark.column.good_values is not None
    return not (told or of_weather) and not mark.name.tokens & _OF_DATA
