"""What the raw files hold."""

from anemo_pipeline.store.tables.relation import (
    COUNT,
    FILE,
    FLAG,
    MOUNTING,
    NUMBER,
    ROW,
    SENSOR,
    SITE,
    SPAN,
    STANDALONE,
    TEXT,
    TIME,
    Column,
    Relation,
)

RELATIONS = (
    Relation(
        "sites",
        "folder",
        "One row per site.",
        SITE
        | {
            "last_time": Column(TIME, "The time of its newest row."),
            "quiet": Column(FLAG, "True where its logger has stopped sending."),
            "caption": Column(TEXT, "The setting of that name."),
            "problem": Column(TEXT, "Why the last run could not score it."),
            "scored_time": Column(TIME, "With a `problem`, when its results were made, in UTC."),
        },
    ),
    Relation(
        "files",
        "site",
        "One row per raw file, with what came of reading it.",
        FILE
        | {
            "status": Column(TEXT, "ok or rejected."),
            "message": Column(TEXT, "Why it was rejected, or what was assumed in reading it."),
            "row_count": Column(COUNT, "How many times it holds."),
            "first_time": Column(TIME, "Its first time."),
            "last_time": Column(TIME, "Its last time."),
            "format": Column(TEXT, "The format that it was read as."),
        },
    ),
    Relation(
        "ignored_files",
        "site",
        "One row per file that lies among the data and holds no measurements.",
        FILE | {"message": Column(TEXT, "Why it was ignored.")},
    ),
    Relation(
        "sensors", "site", "One row per anemometer, vane and thermometer.", SITE | SENSOR | MOUNTING
    ),
    Relation(
        "sensor_history",
        "site",
        "One row per sensor and period in which nothing that its files state about it changes.",
        SITE
        | SENSOR
        | SPAN
        | {name: MOUNTING[name] for name in ("kind", "height_m", "boom")}
        | {
            "column_name": Column(TEXT, "The column of its mean. NULL where turbines share one."),
            "channel": Column(TEXT, "The logger's channel."),
            "serial_number": Column(TEXT, "The instrument's serial number."),
            "logger_height_m": Column(NUMBER, "The height set in the logger."),
            "logger_slope": Column(NUMBER, "The slope set in the logger; for a speed, in m/s."),
            "logger_offset": Column(NUMBER, "The offset set in the logger."),
            "certificate_slope": Column(NUMBER, "The slope on the calibration certificate."),
            "certificate_offset": Column(NUMBER, "The offset on the calibration certificate."),
            "slope_error_pct": Column(NUMBER, "How far the logger's slope is above that one."),
        },
    ),
    Relation(
        "_logged_columns",
        "site",
        "One row per column of a sensor and period: how other tools find its values.",
        SITE
        | SENSOR
        | SPAN
        | {
            "column_name": Column(TEXT, "As the files spell it."),
            "is_mean": Column(FLAG, "False for the sensor's other statistics."),
            "stamp_offset_s": Column(COUNT, "The files' stamps less the times in the database."),
        },
    ),
    Relation(
        "raw_files",
        "row",
        "The measurements, a row per time and sensor, in m/s, degrees, Celsius, %, hPa, V and kW.",
        ROW
        | STANDALONE
        | SENSOR
        | MOUNTING
        | {
            "mean": Column(NUMBER, "The mean over the logging interval."),
            "std": Column(NUMBER, "The standard deviation, where logged."),
            "max": Column(NUMBER, "The maximum, where logged."),
            "min": Column(NUMBER, "The minimum, where logged."),
        },
    ),
)
