"""NRG text exports: columns named after channels, which the preamble describes one by one."""

import re
from collections import defaultdict
from dataclasses import replace
from functools import lru_cache

from anemo_pipeline.ingest.formats.maker import Channel, Maker, described
from anemo_pipeline.ingest.table import Column, Table

_FIELDS = {
    "channel": "number",
    "effective date": "since",
    "type": "type",
    "description": "description",
    "measurand": "measurand",
    "serial number": "serial_number",
    "height": "height",
    "bearing": "bearing",
    "scale factor": "slope",
    "offset": "offset",
    "units": "unit",
}
_FIELD = re.compile(rf'"?({"|".join(_FIELDS)}) ?(?:[#:][ :"]*[\t,;]?|"?[\t,;])(.*)', re.I)
_CHANNEL = re.compile(r"ch[_ ]?(\d{1,6})", re.I)


def _describe(table: Table) -> tuple[Column, ...]:
    fields = filter(None, map(_FIELD.match, table.remarks))
    return _described(table.columns, tuple((one[1].lower(), one[2]) for one in fields))


@lru_cache(maxsize=16)
def _described(
    columns: tuple[Column, ...], fields: tuple[tuple[str, str], ...]
) -> tuple[Column, ...]:
    """Remembered, because a logger writes the same header every day."""
    entries: list[dict[str, str]] = []
    for key, value in fields:
        entries += [{}] if key == "channel" else []
        if entries:
            entries[-1].setdefault(_FIELDS[key], value.strip(' \t,;"').partition("\t")[0])
    channels = defaultdict(list)
    for entry in entries:
        # Symphonie Data Retriever gives the type as a number.
        entry["type"] = "vane" if entry.get("type") == "3" else entry.get("type", "")
        channels[entry["number"].lstrip("0")].append(Channel(**entry))
    numbers = (_CHANNEL.match(column.name) for column in columns)
    return tuple(
        _column(column, channels[number[1].lstrip("0")]) if number else column
        for column, number in zip(columns, numbers, strict=True)
    )


def _column(column: Column, entries: list[Channel]) -> Column:
    if re.search(r"(?i)_(notused|total|sum)(_[^_]*)?$", column.name):
        return replace(column, kind="ignored")
    return described(column, entries)


LOGR = Maker("NRG LOGR", "NRG Systems Data Logger", r"^ch\d+_", _describe)
# NRG Cloud writes the same.
SYMPHONIE_PRO = Maker("NRG SymphoniePRO export", "", r"^ch\d+_[a-z]+_", _describe)
SYMPHONIE = Maker("NRG Symphonie export", "", r"^ch[_ ]?\d+[_ ]?(avg|sd|max|min)$", _describe)
