"""The direction and the temperature at a group of anemometers."""

from anemo_pipeline.methods.groups import Group
from anemo_pipeline.methods.window import Window
from anemo_pipeline.record import FloatArray, Kind, Statistic


def nearest_channel(
    window: Window, group: Group, kind: Kind, statistic: Statistic = "mean"
) -> FloatArray | None:
    """From the working instrument nearest to the group's top; None where it is not logged."""
    sensor = window.nearest_working(kind, group.sensors[0].height_m)
    if sensor is None or not window.record.has(sensor, statistic):
        return None
    return window.record.channel(sensor, statistic)
