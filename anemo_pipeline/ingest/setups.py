"""How each sensor was logged, and how that changed during a campaign."""

import re
from collections import defaultdict
from collections.abc import Callable, Hashable, Iterable, Mapping, Sequence
from datetime import datetime, timedelta
from typing import NamedTuple

from anemo_pipeline.record import HeaderChange, Kind, at_second

EPOCH = datetime(1970, 1, 1)


class Instrument(NamedTuple):
    """What a header or a site's metadata says is wired to a channel. Speeds are in m/s."""

    since_s: int | None = None
    channel: str | None = None
    serial_number: str | None = None
    height_m: float | None = None
    logger_slope: float | None = None
    logger_offset: float | None = None
    certificate_slope: float | None = None
    certificate_offset: float | None = None
    logger_height_m: float | None = None
    calibration_uncertainty_m_s: float | None = None
    class_number: float | None = None

    @property
    def slope_error_pct(self) -> float | None:
        """Positive where the logger's slope makes the sensor read high."""
        if not self.logger_slope or not self.certificate_slope:
            return None
        return 100 * (self.logger_slope / self.certificate_slope - 1)


class Setup(NamedTuple):
    """A sensor's `columns`, the mean first. A row's stamp is its time plus `stamp_offset_s`.

    `zone_s` is the part of that which is the stamps' UTC offset.
    """

    sensor: str
    kind: Kind
    boom: str | None
    instrument: Instrument
    columns: tuple[str, ...]
    stamp_offset_s: int
    zone_s: int = 0


class Stretch(NamedTuple):
    """Rows of one file during which no setup changes."""

    first_s: int
    last_s: int
    setups: tuple[Setup, ...]


class Period(NamedTuple):
    """`end_s` is where the sensor's next period starts, and None for its newest."""

    setup: Setup
    start_s: int
    end_s: int | None


def as_second(moment: datetime) -> int:
    """As its own clock shows it, whatever its zone."""
    return (moment.replace(tzinfo=None) - EPOCH) // timedelta(seconds=1)


def serial_number(text: str | None) -> str | None:
    """None for what people type where they do not know it, such as "SN:", "---" or "0000"."""
    plain = re.sub(r"(?i)^s/?n[:.# ]*(?=\d|$)", "", (text or "").strip())
    is_word = re.fullmatch(r"(?i)[\W0]*|n/?a|none|null|unknown|tb[acd]|x+", plain)
    return None if is_word else plain


def periods_by_sensor(stretches: Iterable[Stretch]) -> dict[str, list[Period]]:
    """Join what a site's files say into each sensor's periods, in order of time."""
    periods: dict[str, list[Period]] = defaultdict(list)
    seen_until: dict[str, int] = {}
    for first_s, last_s, setups in sorted(stretches, key=lambda stretch: stretch[:2]):
        for setup in setups:
            own, seen = periods[setup.sensor], seen_until.get(setup.sensor)
            # A file that lies within a longer one adds nothing.
            if seen is not None and last_s <= seen:
                continue
            seen_until[setup.sensor] = last_s
            if seen is None:
                own.append(Period(setup, first_s, None))
            elif setup != own[-1].setup:
                since_s = setup.instrument.since_s
                # A stated date says where in a gap between rows the change was made.
                start_s = since_s if since_s and seen < since_s <= first_s else first_s
                before = own.pop()
                own += [before._replace(end_s=start_s)] if before.start_s < start_s else []
                own.append(Period(setup, start_s, None))
    return dict(periods)


def joined(periods: Sequence[Period], key: Callable[[Setup], Hashable]) -> list[Period]:
    """Neighbours that are alike in `key` become one."""
    found: list[Period] = []
    for period in periods:
        if found and key(found[-1].setup) == key(period.setup):
            found[-1] = found[-1]._replace(end_s=period.end_s)
        else:
            found.append(period)
    return found


def header_changes(periods: Mapping[str, Sequence[Period]]) -> list[HeaderChange]:
    """What is stated for the first time, or no longer, is no change."""
    changes = []
    for sensor, own in periods.items():
        serial: str | None = None
        slope: float | None = None
        offset: float | None = None
        for setup, start_s, _ in own:
            now = setup.instrument
            is_new = now.serial_number and _plain(now.serial_number) != _plain(serial)
            change = HeaderChange(
                sensor,
                at_second(start_s),
                serial,
                now.serial_number if is_new else serial,
                slope,
                slope if now.logger_slope is None else now.logger_slope,
                offset,
                offset if now.logger_offset is None else now.logger_offset,
            )
            scales = ((slope, change.new_slope), (offset, change.new_offset))
            if change.replaced or any(old not in (None, new) for old, new in scales):
                changes.append(change)
            serial, slope, offset = change.new_serial, change.new_slope, change.new_offset
    return sorted(changes, key=lambda change: (change.time, change.sensor))


def _plain(serial: str | None) -> str | None:
    """A spreadsheet drops leading zeros, and people type dashes as they please."""
    return serial and re.sub(r"[\W_]", "", serial).lstrip("0").casefold()
