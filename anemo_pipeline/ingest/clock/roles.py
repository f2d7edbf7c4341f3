"""Which columns tell the time."""

import re
from collections.abc import Collection, Sequence
from functools import lru_cache
from typing import Literal, get_args

from anemo_pipeline.ingest.clock.spellings import NO_DAYS, read_date, split_stamp
from anemo_pipeline.ingest.columns.names import fold, read_name
from anemo_pipeline.ingest.source import Source
from anemo_pipeline.ingest.table import Column, StampedAt, Table
from anemo_pipeline.ingest.text.cells import is_number, is_time_of_day

TimeOfDay = Literal["time", "hhmm", "hour", "minute", "second", "half_day"]
TimeRole = Literal["stamp", "year", "month", "day", "day_of_year"] | TimeOfDay

_NAMES: dict[TimeRole, str] = {
    "year": "year|yr|yyyy|yy|jahr|annee|ano",
    "month": "month|mo|mon|monat|mois|mes",
    "day_of_year": "doy|jday|yday|julian(day|date)?|day(of)?(the)?year|day(no|num|number|index)",
    "day": "day|dd|dy|tag|jour|dia",
    "hour": "hour|hr|hh|stunde",
    "minute": "minutes?|min|mi|mn|mm",
    "second": "seconds?|sec|ss",
    "hhmm": "h[hr]m[mn](ss)?|hourmin(ute)?",
    "half_day": "ampm",
    "time": "time(ofday)?|(uhr)?zeit|heure|hora",
    "stamp": r".{0,12}(date|time|stamp|datum|zeit|fecha|epoch|时间|日期|日時|время|дата).{0,16}"
    "|ts|dt|utc|data|datahora",
}
_AFFIXES = re.compile(r"(?<=.)(utc|gmt|local|lst|rtm)$")
_POSITIONS: dict[StampedAt, str] = {
    "start": "start|begin(?:ning)?",
    "middle": "mid(?:dle|point)?|cent(?:re|er)",
    "end": "end(?:ing)?|stop",
}
_POSITION = "|".join(f"(?P<{at}>{words})" for at, words in _POSITIONS.items())
_IN_SENTENCE = re.compile(
    r"(?:stamp(?:s|ed)?|\btimes)\b[ :=(]+"
    r"(?:(?:indicates?|marks?|denotes?|represents?|refers?|corresponds?|relative|convention"
    r"|position|interval|period|are|is|at|in|to|the)[ :=-]+)*"
    rf'(?:{_POSITION})(?: of|[ .)",;\t\r]*$)',
    re.I | re.M,
)
_IN_NAME = re.compile(
    rf"(?:date|time|stamp|interval|period|hour|utc|local)*(?:{_POSITION})"
    r"(?:of|the|date|time|stamp|interval|period|step|utc|local)*"
)


@lru_cache(maxsize=32_768)
def time_role(name: str) -> TimeRole | None:
    plain = _AFFIXES.sub("", fold(re.sub(r"[(\[].*", "", name)))
    return next((role for role, names in _NAMES.items() if re.fullmatch(names, plain)), None)


def stated_position(header: str) -> StampedAt | None:
    """By a sentence such as "Time stamps indicate the middle of the time step"."""
    return _position(_IN_SENTENCE.search(header))


def named_position(name: str) -> StampedAt | None:
    """By a time column's name, such as "TIMESTAMP_END"."""
    return _position(_IN_NAME.fullmatch(fold(name))) or stated_position(name)


def _position(found: re.Match[str] | None) -> StampedAt | None:
    return next((at for at in _POSITIONS if found and found[at]), None)


def is_date(cell: str) -> bool:
    if not 6 <= len(cell) <= 60 or (is_number(cell) and cell.count(".") != 2):
        return False
    return read_date(split_stamp(cell)[0]) is not NO_DAYS


def find_time_columns(table: Table, source: Source) -> dict[TimeRole, int]:
    """The position of each part of the time; empty if the table has none."""
    names = [column.name for column in table.columns]
    chosen = _chosen(names, source)
    places = chosen or [place for place, one in enumerate(table.columns) if _may_be_time(one)]
    # The same column is found whatever their order: UTC first, and the end of a period last.
    places = chosen or sorted(places, key=lambda place: _preference(names[place]))
    parts: dict[TimeRole, int] = {}
    for place in places:
        role = time_role(names[place])
        # MM is the month where it comes before the hour.
        if fold(names[place]) == "mm" and "hour" not in map(time_role, names[:place]):
            role = "month"
        if role and role != "stamp":
            parts.setdefault(role, place)
    cells = table.first_row
    dates = [place for place in places if is_date(cells[place])]
    whole = [place for place in dates if split_stamp(cells[place])[1]]
    clocks = [place for place in places if is_time_of_day(cells[place]) and place not in dates]
    if clocks:
        parts["time"] = clocks[0]
    if halves := [place for place in places if cells[place].lower() in ("am", "pm")]:
        parts["half_day"] = halves[0]
    if not dates and parts.keys() & {"day", "day_of_year"} and "year" in parts:
        return parts
    counts = [
        place
        for place in places
        if re.match(r"\d{5}", cells[place])
        and (chosen or time_role(names[place]) or not names[place])
    ]
    if not (dates or counts) and _numbers_days(parts):
        return parts
    named = [place for place in places if time_role(names[place]) == "stamp" or chosen]
    stamp = next(iter(whole + dates + counts + named), None)
    if stamp is None:
        return {}
    if len(chosen) == 2:
        return {"stamp": stamp, "time": chosen[chosen[0] == stamp]}
    of_day = get_args(TimeOfDay)
    found: dict[TimeRole, int] = {"stamp": stamp}
    return found | {role: parts[role] for role in of_day if parts.get(role, stamp) != stamp}


def _numbers_days(parts: Collection[TimeRole]) -> bool:
    """A day's number and a time of day, or a day of the year with its fraction."""
    roles = set(parts)
    timed = "month" not in roles and roles & {"time", "hhmm", "hour"}
    return bool(timed and roles & {"day", "day_of_year"}) or roles == {"day_of_year"}


def _chosen(names: Sequence[str], source: Source) -> list[int]:
    places = [source.place_of(names, name, "time_columns") for name in source.settings.time_columns]
    return [] if None in places else [place for place in places if place is not None]


def _may_be_time(column: Column) -> bool:
    """Not a sensor's column, nor one such as the time of the highest gust."""
    if column.kind not in (None, "ignored"):
        return False
    return read_name(column.name).kind is None or len(column.name) == 1


@lru_cache(maxsize=4096)
def _preference(name: str) -> tuple[bool, bool, bool, int]:
    plain = fold(name)
    ends = re.search("end|stop|^to|to$", plain) is not None
    return time_role(name) is None and bool(name), "utc" not in plain, ends, len(plain)
