"""Cut a table's rows where an instrument or the offset of the stamps changes."""

from collections.abc import Iterable, Mapping, Sequence

import numpy as np

from anemo_pipeline.ingest.clock.times import Times
from anemo_pipeline.ingest.metadata.stations import Era
from anemo_pipeline.ingest.setups import Instrument, Setup, Stretch
from anemo_pipeline.ingest.source import Source, quoted
from anemo_pipeline.ingest.table import Column
from anemo_pipeline.record import Sensor

# Less than this comes from typing a certificate's figure with fewer digits.
_LEAST_SLOPE_ERROR_PCT = 0.1
_LEAST_OFFSET_ERROR_M_S = 0.01
_MAX_STRETCHES = 500


def cut_stretches(
    logged: Mapping[Sensor, Sequence[Column]], times: Times, era: Era | None
) -> tuple[Stretch, ...]:
    seconds, rows = np.unique(times.seconds[times.kept].astype(np.int64), return_index=True)
    offsets_s = times.stamp_offsets_s[times.kept][rows]
    zones_s = 0 * offsets_s if times.zones_s is None else times.zones_s[times.kept][rows]
    stated = {
        sensor: (columns[0].instruments, era.instruments.get(columns[0].name, ()) if era else ())
        for sensor, columns in logged.items()
        if columns
    }
    dates = [one.since_s for both in stated.values() for one in sum(both, ()) if one.since_s]
    cuts = {0, *np.searchsorted(seconds, dates), *np.flatnonzero(np.diff(offsets_s)) + 1}
    starts = sorted(cuts - {len(seconds)})[:_MAX_STRETCHES]
    return tuple(
        Stretch(
            int(seconds[start]),
            int(seconds[end - 1]),
            tuple(
                Setup(
                    sensor.name,
                    sensor.kind,
                    sensor.boom,
                    _instrument(sensor, *stated.get(sensor, ((), ())), int(seconds[start])),
                    tuple(column.name for column in columns),
                    int(offsets_s[start]),
                    int(zones_s[start]),
                )
                for sensor, columns in logged.items()
            ),
        )
        for start, end in zip(starts, [*starts[1:], len(seconds)], strict=True)
    )


def note_slope_errors(stretches: Iterable[Stretch], source: Source) -> None:
    for setup in dict.fromkeys(setup for stretch in stretches for setup in stretch.setups):
        one, name = setup.instrument, quoted(setup.sensor)
        if setup.kind != "anemometer":
            continue
        if (error := one.slope_error_pct) and abs(error) >= _LEAST_SLOPE_ERROR_PCT:
            source.note(
                f"The logger's slope for {name} is {one.logger_slope:g} and the certificate's "
                f"{one.certificate_slope:g}, so it reads {abs(error):.1f} % "
                f"{'high' if error > 0 else 'low'}."
            )
        if one.logger_offset is not None and one.certificate_offset is not None:
            excess = one.logger_offset - one.certificate_offset
            if abs(excess) >= _LEAST_OFFSET_ERROR_M_S:
                source.note(
                    f"The logger's offset for {name} is {one.logger_offset:g} and the "
                    f"certificate's {one.certificate_offset:g}, so it reads {abs(excess):.2f} m/s "
                    f"{'high' if excess > 0 else 'low'}."
                )


def _instrument(
    sensor: Sensor, in_header: Sequence[Instrument], listed: Sequence[Instrument], second: int
) -> Instrument:
    """Metadata knows the sensor better, and the header what the logger was set to."""
    if not in_header and not listed:
        return Instrument(height_m=sensor.height_m)
    header, metadata = _in_force(in_header, second), _in_force(listed, second)
    moved = not listed and len({one.height_m for one in in_header}) > 1
    scaled = metadata if header.logger_slope is None else header
    return metadata._replace(
        since_s=max(header.since_s or 0, metadata.since_s or 0) or None,
        channel=header.channel or metadata.channel,
        serial_number=metadata.serial_number or header.serial_number,
        height_m=header.height_m if moved else sensor.height_m,
        logger_height_m=header.height_m or metadata.logger_height_m,
        logger_slope=scaled.logger_slope,
        logger_offset=scaled.logger_offset,
    )


def _in_force(instruments: Sequence[Instrument], second: int) -> Instrument:
    begun = [one for one in instruments if (one.since_s or 0) <= second]
    return (begun or instruments[:1] or [Instrument()])[-1]
