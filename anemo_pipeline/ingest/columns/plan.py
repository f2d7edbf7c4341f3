"""Decide whether a table is a mast's or a farm's, and which of its columns are used."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, field, replace

from anemo_pipeline.ingest.columns import turbines
from anemo_pipeline.ingest.columns import vocabulary as words
from anemo_pipeline.ingest.columns.derived import without_afterthoughts
from anemo_pipeline.ingest.columns.mast import mast_columns
from anemo_pipeline.ingest.columns.meaning import Candidate, find_candidates
from anemo_pipeline.ingest.columns.names import fold
from anemo_pipeline.ingest.columns.quality import QualityColumn, quality_columns
from anemo_pipeline.ingest.numbers import distinct
from anemo_pipeline.ingest.source import Source, listed
from anemo_pipeline.ingest.table import Column, Table
from anemo_pipeline.ingest.units import find_unit


@dataclass(frozen=True)
class Plan:
    """`turbine_column` is where each row names its turbine, if it does.

    Only their names or units tell what the columns at the `guessed` positions hold. `quality`
    has each column that speaks of others' quality.
    """

    used: dict[int, Column]
    turbine_column: int | None = None
    guessed: frozenset[int] = frozenset()
    quality: dict[int, QualityColumn] = field(default_factory=dict)

    @property
    def has_speed(self) -> bool:
        return any(column.kind == "anemometer" for column in self.used.values())


def plan_columns(table: Table, time_columns: Collection[int], source: Source) -> Plan:
    candidates = find_candidates(table.columns, time_columns, source.hints)
    if table.standalone:
        return Plan(mast_columns(candidates, source))
    candidates = without_afterthoughts(candidates)
    plan = _plan(table, candidates, source)
    chosen = {one.name.key for one in candidates if one.place in plan.used}
    passed_over = [
        one.column.name
        for one in candidates
        if one.name.kind == "anemometer" and one.column.kind not in ("quality", "ignored")
        if one.name.key not in chosen and not one.name.tokens & (words.DERIVED | words.FOREIGN)
    ]
    if passed_over and plan.has_speed:
        source.note(f"Not used, though named like wind speeds: {listed(passed_over)}.")
    guessed = (one.place for one in candidates if not one.certain or one.column.by_unit_alone)
    quality = quality_columns(candidates, plan.used, plan.turbine_column is not None)
    return replace(plan, guessed=frozenset(guessed), quality=quality)


def _plan(table: Table, candidates: Sequence[Candidate], source: Source) -> Plan:
    layout = source.settings.layout
    if layout == "mast":
        return Plan(mast_columns(candidates, source))
    one_turbine = layout == "turbines" or turbines.is_one_turbine(candidates, source)
    place = _turbine_column(table, candidates, one_turbine, source)
    if place is not None:
        signals = [one for one in candidates if one.place != place]
        return Plan(turbines.turbine_columns(signals, None), place)
    if by_turbine := turbines.signals_by_turbine(candidates, source):
        taken = {one.place for signals in by_turbine.values() for one in signals}
        # A mast may stand among the turbines.
        rest = [one for one in candidates if one.place not in taken and one.column.height_m]
        used = mast_columns(rest, source)
        for turbine, signals in by_turbine.items():
            used |= turbines.turbine_columns(signals, turbine)
        return Plan(used)
    on_mast = sum(bool(one.is_speed and one.column.height_m) for one in candidates) > 1
    if one_turbine or (table.turbine and not on_mast):
        turbine = table.turbine or turbines.turbine_from_path(source)
        return Plan(turbines.turbine_columns(candidates, turbine))
    return Plan(mast_columns(candidates, source))


def _turbine_column(
    table: Table, candidates: Sequence[Candidate], one_turbine: bool, source: Source
) -> int | None:
    names = {
        fold(one.column.name): one.place
        for one in candidates
        if one.column.name and not one.certain
    }
    if chosen := source.settings.turbine_column:
        place = source.place_of([one.name for one in table.columns], chosen, "turbine_column")
        if place is not None:
            return place
    speeds = [one for one in candidates if one.is_speed]
    if not speeds or sum(bool(one.column.height_m) for one in speeds) > 1:
        return None
    for name in sorted(names, key=lambda name: (not name.endswith("name"), name)):
        if words.TURBINE_COLUMN.fullmatch(name):
            return names[name]
    if table.turbine or not (one_turbine or len(speeds) == 1):
        return None
    for name, place in sorted(names.items()):
        is_id = words.TURBINE_ID.fullmatch(table.first_row[place])
        if is_id or (words.UNIT_COLUMN.fullmatch(name) and not find_unit(table.first_row[place])):
            count = len(distinct(table.load([place], [])[place])[0])
            # A column that counts the rows is often called id.
            if is_id or (count <= len(table.lines) / 2 and (one_turbine or count > 1)):
                return place
    return None
