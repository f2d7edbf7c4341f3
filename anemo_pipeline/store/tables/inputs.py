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
        "raw_files",
        "row",
        "The measurements, one row per time and sensor, in m/s, degrees, Celsius, % and kW.",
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
