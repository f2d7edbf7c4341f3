"""Changes in what a turbine makes of the wind, as events of its anemometer."""

from collections.abc import Iterator

from anemo_pipeline.methods.diagnosis.course import Course
from anemo_pipeline.methods.evidence import Event
from anemo_pipeline.methods.verdict.wording import plain_pct


def power_events(course: Course) -> Iterator[Event]:
    for derate in course.derates:
        size = 100 * (derate.limit_kw / derate.rated_kw - 1)
        said = (
            f"Its turbine is held at {derate.limit_kw:.0f} kW, {-size:.0f} % below its usual "
            "top, in wind that would give more. Check its power limit."
        )
        yield Event(derate.sensor, "power_changed", derate.start, derate.end, size, "%", said)
    for shift in course.power_shifts:
        size = plain_pct(shift.power_pct)
        said = (
            f"Its turbine makes {abs(size):.0f} % {'more' if size > 0 else 'less'} power in the "
            "same wind, while the anemometer still agrees with its neighbours. Check the blades, "
            "the pitch and the yaw alignment."
        )
        yield Event(shift.sensor, "power_changed", shift.start, shift.end, size, "%", said)
