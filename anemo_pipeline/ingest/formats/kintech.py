"""Kintech Atlas: a line that lists the channels as JSON, and two rows of names for each column."""

import json
import re
from dataclasses import replace

from anemo_pipeline.ingest.columns.names import fold
from anemo_pipeline.ingest.columns.vocabulary import STATISTIC_WORDS
from anemo_pipeline.ingest.formats.maker import Channel, Maker, described
from anemo_pipeline.ingest.table import Column, Table

_FIELDS = {
    "columnprefix": "number",
    "name": "description",
    "units": "unit",
    "height": "height",
    "orientation": "bearing",
    "serialnumber": "serial_number",
    "serial": "serial_number",
    "slope": "slope",
    "offset": "offset",
}
_NAME = re.compile(r"(.*?)(?:-(stdev|min|max|ti\d*))?", re.I | re.S)


def _describe(table: Table) -> list[Column]:
    channels = _channels("\n".join(table.remarks[:3]))
    by_name = {fold(name): one for one in channels for name in (one.number, one.description)}
    columns = []
    for column in table.columns:
        name = _NAME.fullmatch(column.name)
        if name and name[1] and (channel := by_name.get(fold(name[1]))):
            statistic = STATISTIC_WORDS.get((name[2] or "mean").lower())
            column = replace(described(column, [channel]), statistic=statistic, sensor=name[1])
            column = column if statistic else replace(column, kind="ignored")
        columns.append(column)
    return columns


def _channels(opening: str) -> list[Channel]:
    """Each is read by itself, so that a damaged one costs no other."""
    channels = []
    for text in re.findall(r"\{[^{}]*\}", opening):
        try:
            entry = json.loads(text)
        except (ValueError, RecursionError):
            continue
        said = {
            _FIELDS[fold(k)]: str(v)
            for k, v in entry.items()
            if fold(k) in _FIELDS and v is not None
        }
        channels += [Channel(**said)] if "number" in said else []
    return channels


ATLAS = Maker("Kintech Atlas", "Atlas Output Data File", describe=_describe)
