"""One name for a sensor that a site's files spell with other letter case or spacing."""

import re
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import cache

import numpy as np

from anemo_pipeline.ingest.reading import Reading

Renaming = Mapping[str, str]


def renamings(files: Mapping[str, tuple[np.datetime64, Sequence[str]]]) -> dict[str, Renaming]:
    """For each file, given its first time and its names: those to spell as the earliest does."""
    first_spelling: dict[str, str] = {}
    found: dict[str, Renaming] = {}
    for file in sorted(files, key=lambda file: (files[file][0], file)):
        names = files[file][1]
        keys = [_key(name) for name in names]
        uses = Counter(keys)
        wanted = {
            name: first_spelling.setdefault(key, name)
            for name, key in zip(names, keys, strict=True)
            # A file that has both spellings means two sensors.
            if uses[key] == 1
        }
        found[file] = {name: spelling for name, spelling in wanted.items() if name != spelling}
    return found


def renamed(reading: Reading, renaming: Renaming) -> Reading:
    record = reading.record
    sensors = tuple(
        replace(
            sensor,
            name=renaming.get(sensor.name, sensor.name),
            turbine=sensor.turbine and renaming.get(sensor.turbine, sensor.turbine),
        )
        for sensor in record.sensors
    )
    channels = {(renaming.get(n, n), stat): values for (n, stat), values in record.channels.items()}
    stretches = tuple(
        stretch._replace(
            setups=tuple(
                s._replace(sensor=renaming.get(s.sensor, s.sensor)) for s in stretch.setups
            )
        )
        for stretch in reading.stretches
    )
    record = replace(record, sensors=sensors, channels=channels)
    return replace(reading, record=record, stretches=stretches)


@cache
def _key(name: str) -> str:
    return re.sub(r"[\s_]", "", name.casefold())
