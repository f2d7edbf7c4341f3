"""Where each instrument goes in the drawing of a mast."""

from collections.abc import Sequence
from dataclasses import dataclass

from anemo_pipeline.report.history import SensorHistory

_HEIGHT_PX = 300
_ROW_PX = 34
_TOP_PX = 26


@dataclass(frozen=True)
class Mount:
    """`side` is -1 for left and 1 for right."""

    sensor: SensorHistory
    y: float
    side: int


@dataclass(frozen=True)
class Mast:
    mounts: list[Mount]
    ground_y: float


def lay_out_mast(sensors: Sequence[SensorHistory]) -> Mast | None:
    """To scale, except that labels are moved apart. None where no height is known."""
    mounted = [one for one in sensors if one.about["height_m"] and not one.about["turbine"]]
    if not mounted:
        return None
    mounted.sort(key=lambda one: (-one.about["height_m"], one.about["kind"], one.name))
    top_m = mounted[0].about["height_m"]
    free_y = {-1: 0.0, 1: 0.0}
    # A boom keeps its side where the mast has just two.
    booms = sorted({one.about["boom"] for one in mounted} - {None})
    sides = dict(zip(booms, free_y, strict=True)) if len(booms) == 2 else {}
    mounts = []
    for sensor in mounted:
        to_scale = _TOP_PX + _HEIGHT_PX * (1 - sensor.about["height_m"] / top_m)
        roomier = min(free_y, key=lambda side: max(free_y[side], to_scale))
        side = sides.get(sensor.about["boom"], roomier)
        mounts.append(Mount(sensor, max(free_y[side], to_scale), side))
        free_y[side] = mounts[-1].y + _ROW_PX
    return Mast(mounts, max(_TOP_PX + _HEIGHT_PX, *free_y.values()))
