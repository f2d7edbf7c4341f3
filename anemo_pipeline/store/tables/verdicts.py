"""Anemo's own answers."""

import pyarrow as pa

from anemo_pipeline.store.tables.relation import (
    FLAG,
    NUMBER,
    ROW,
    SENSOR,
    SITE,
    SPAN,
    STATUS,
    TEXT,
    TIME,
    WINDOW,
    Column,
    Relation,
)

_LOSS = {
    "loss_pct": Column(NUMBER, "How far it reads low, in per cent. Negative where it reads high."),
    "loss_low_pct": Column(NUMBER, "The lower bound of the loss."),
    "loss_high_pct": Column(NUMBER, "The upper bound of the loss."),
}
_REASON = {"reason": Column(TEXT, "What was seen, in a sentence.")}
_CAUSE = Column(TEXT, "Why the value is to be left out.")
_DISMISSED = {"dismissed": Column(FLAG, "True where the analyst has dismissed it.")}
_REVIEWED = _DISMISSED | {"confirmed": Column(FLAG, "True where the analyst has confirmed it.")}
_PHM_FILE = {"file": Column(TEXT, "The PHM-layout file that it lies in, if any.")}

RELATIONS = (
    Relation(
        "verdicts",
        "site",
        "Anemo's answer for each anemometer in each window.",
        WINDOW
        | SENSOR
        | STATUS
        | _LOSS
        | {"provisional": Column(FLAG, "True for the newest window, which may still grow.")}
        | _REASON,
    ),
    Relation(
        "episodes",
        "site",
        "One row per stretch of trouble of a sensor.",
        SITE
        | SENSOR
        | {"kind": Column(TEXT, "degraded, failed or icing.")}
        | SPAN
        | _LOSS
        | _REASON
        | _PHM_FILE
        | _REVIEWED
        | {
            "shape": Column(TEXT, "Of wear: step, drift, drag, on_off or from_start."),
            "speeds_m_s": Column(pa.list_(NUMBER), "The speeds at which the loss is given."),
            "loss_by_speed_pct": Column(pa.list_(NUMBER), "The latest loss at each of those."),
            "loss_since": Column(TIME, "From when the residuals are averaged for `loss_pct`."),
            "reference_pct": Column(
                NUMBER,
                "What a sound sensor's residual would have been. 0 unless found in hindsight.",
            ),
            "stall_speed_m_s": Column(NUMBER, "Of a drag: the wind in which the cup stops."),
            "mean_bias_pct": Column(NUMBER, "How far the mean speed is low, light wind included."),
        },
    ),
    Relation(
        "events",
        "site",
        "One row per sensor and change that is no wear, ice or failure.",
        SITE
        | SENSOR
        | {"kind": Column(TEXT, "What happened, such as vane_turned or clock_offset.")}
        | SPAN
        | {
            "size": Column(NUMBER, "How large the change is: the new state against the old."),
            "unit": Column(TEXT, "The size's unit: degrees, minutes, % or factor."),
            "reason": Column(TEXT, "What was seen, and what to check."),
            "other_sensor": Column(
                TEXT, "Swapped with it, copied from, or as likely to have changed."
            ),
        }
        | _REVIEWED
        | {"stated": Column(FLAG, "True where a file's header states it.")},
    ),
    Relation(
        "bearings",
        "site",
        "One row per cup and month that had mild, light wind.",
        SITE
        | SENSOR
        | {
            "month": Column(TIME, "The month's first day."),
            "stall_speed_m_s": Column(
                NUMBER, "The wind in which it would stop, beyond its sound state or its partner's."
            ),
            "stall_speed_low_m_s": Column(NUMBER, "The lower bound of its 95 % interval."),
            "stall_speed_high_m_s": Column(NUMBER, "The upper bound."),
            "rising": Column(FLAG, "True where it is clearly above that of the months before."),
        },
    ),
    Relation(
        "station_faults",
        "site",
        "One row per stretch of trouble of the logger, or of one of its channels.",
        SITE
        | {
            "channel": Column(TEXT, "The channel's name. NULL for the whole station."),
            "kind": Column(TEXT, "What is wrong, such as no_data, disconnected or low_battery."),
        }
        | SPAN
        | _REASON,
    ),
    Relation(
        "sensor_health",
        "site",
        "Each anemometer's and vane's state at the end of its site's record.",
        SITE
        | SENSOR
        | STATUS
        | {"since": Column(TIME, "Since when it has been in this state.")}
        | _LOSS
        | {"last_time": Column(TIME, "The end of the last window that holds a value of it.")}
        | _REASON
        | _DISMISSED,
    ),
    Relation(
        "flagged_spans",
        "site",
        "The stretches behind `flags`. Those of one sensor do not overlap.",
        SITE | SENSOR | {"reason": _CAUSE} | SPAN | _PHM_FILE,
    ),
    Relation(
        "flags", "derived", "One row per value to leave out.", ROW | SENSOR | {"reason": _CAUSE}
    ),
    Relation(
        "cleaned",
        "derived",
        "Each wind speed, with its flag and what the sensor should have read.",
        ROW
        | SENSOR
        | {
            "measured_m_s": Column(NUMBER, "The speed as logged."),
            "flag": Column(TEXT, "Why it is to be left out. NULL for a sound value."),
            "reconstructed_m_s": Column(NUMBER, "What its unflagged neighbours say it should be."),
            "rwssa_reconstructed_m_s": Column(NUMBER, "The same from `rwssa_aann`, for turbines."),
        },
    ),
)
