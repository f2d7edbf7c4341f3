"""Campbell Scientific TOA5: a line on the logger, then rows of names, units and processing."""

import re
from collections import defaultdict
from dataclasses import replace

from anemo_pipeline.ingest.columns.names import read_name
from anemo_pipeline.ingest.formats.maker import Maker
from anemo_pipeline.ingest.table import Column, Role, Table
from anemo_pipeline.ingest.units import find_unit
from anemo_pipeline.record import Statistic

_ELEMENT = r"(.*[_ ]WVc)\W(\d+,)?(\d)\W$"
_OUTPUT = r"(?i)[_ ]WV(c\W|T$)"
_Meaning = tuple[Role, Statistic]
_SPEED: _Meaning = ("anemometer", "mean")
_DIRECTION: _Meaning = ("vane", "mean")
_SPREAD: _Meaning = ("vane", "std")
# The output options of the WindVector instruction, by whether a speed comes first, and by length.
_OUTPUTS: dict[tuple[bool, int], tuple[_Meaning, ...]] = {
    (True, 2): (_SPEED, _DIRECTION),
    (True, 3): (_SPEED, _DIRECTION, _SPREAD),
    (True, 4): (_SPEED, ("ignored", "mean"), _DIRECTION, _SPREAD),
    (False, 1): (_DIRECTION,),
    (False, 2): (_DIRECTION, _SPREAD),
}


def _wind_vectors(table: Table) -> list[Column]:
    # A program may rename the outputs. The row of processing still says what they are.
    processing = next((line for line in table.remarks[2:4] if "WVc" in line), "")
    outputs = {n for n, cell in enumerate(re.split("[,;\t]", processing)) if "WVc" in cell}
    columns = [
        replace(one, of_wind_vector=True) if n in outputs or re.search(_OUTPUT, one.name) else one
        for n, one in enumerate(table.columns)
    ]
    vectors: dict[tuple[str, str], dict[int, int]] = defaultdict(dict)
    for place, column in enumerate(columns):
        if element := re.match(_ELEMENT, column.name, re.I):
            vectors[element[1], element[2]][int(element[3])] = place
    for (_, repetition), places in vectors.items():
        first = columns[places[min(places)]]
        unit = find_unit(first.unit or "")
        is_angle = "vane" in unit.kinds if unit else read_name(first.name).kind == "vane"
        meanings = _OUTPUTS.get((max(places) > 2 or not is_angle, max(places)), ())
        sensors: dict[Role, str] = {}
        for number, (kind, statistic) in enumerate(meanings, 1):
            if number in places:
                column = columns[places[number]]
                # A lone speed is left to find its maximum, which is logged apart, by name.
                named = kind == "vane" or repetition
                columns[places[number]] = replace(
                    column,
                    kind=kind,
                    statistic=statistic,
                    # Every element may carry the unit of the speed.
                    unit=column.unit if kind == "anemometer" else None,
                    sensor=sensors.setdefault(kind, column.name) if named else None,
                )
    return columns


TOA5 = Maker("Campbell TOA5", '(?m)^"?TOA5', describe=_wind_vectors)
WITHOUT_FIRST_LINE = Maker("Campbell table", column=f"{_ELEMENT}|_WVT$", describe=_wind_vectors)
