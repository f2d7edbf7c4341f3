"""Which anemometers a method compares with each other."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import combinations

import numpy as np

from anemo_pipeline.record import FloatArray, Sensor


@dataclass(frozen=True)
class Group:
    """Anemometers that are judged together. A shear array runs from the top down."""

    sensors: tuple[Sensor, ...]

    @property
    def names(self) -> tuple[str, ...]:
        return tuple(sensor.name for sensor in self.sensors)

    @property
    def name(self) -> str:
        return " / ".join(self.names)

    @property
    def heights_m(self) -> FloatArray:
        """NaN where a height is unknown."""
        return np.array([sensor.height_m for sensor in self.sensors], dtype=float)


def pairs(sensors: Sequence[Sensor]) -> list[Group]:
    """Every two mast anemometers at one height, or the only two where neither has a height."""
    cups = _mast_anemometers(sensors)
    if len(cups) == 2 and all(cup.height_m is None for cup in cups):
        return [Group(tuple(cups))]
    return [Group(pair) for level in _levels(cups) for pair in combinations(level, 2)]


def shear_arrays(sensors: Sequence[Sensor]) -> list[Group]:
    """One array per boom, each with one anemometer per height.

    A height with fewer anemometers than there are arrays lends one to the others.
    """
    levels = _levels(_mast_anemometers(sensors))
    if len(levels) < 2:
        return []
    fullest = max(levels, key=len)
    return [
        Group(tuple(level[min(place, len(level) - 1)] for level in levels))
        for place in range(len(fullest))
    ]


def farm(sensors: Sequence[Sensor]) -> list[Group]:
    """All nacelle anemometers as one group, where there are at least two."""
    nacelles = tuple(s for s in sensors if s.kind == "anemometer" and s.turbine is not None)
    return [Group(nacelles)] if len(nacelles) > 1 else []


def mast_and_farm(sensors: Sequence[Sensor]) -> list[Group]:
    """A mast's anemometers, and a farm's. One is a group too: it stands in for absent ones."""
    nacelles = [s for s in sensors if s.kind == "anemometer" and s.turbine is not None]
    return [Group(tuple(cups)) for cups in (_mast_anemometers(sensors), nacelles) if cups]


def _mast_anemometers(sensors: Sequence[Sensor]) -> list[Sensor]:
    return [s for s in sensors if s.kind == "anemometer" and s.turbine is None]


def _levels(cups: Sequence[Sensor]) -> list[list[Sensor]]:
    """The anemometers at each known height from the top down, in the order of their booms."""
    heights = sorted({cup.height_m for cup in cups if cup.height_m is not None}, reverse=True)
    by_boom = sorted(cups, key=lambda cup: (cup.boom or "", cup.name))
    return [[cup for cup in by_boom if cup.height_m == height] for height in heights]
