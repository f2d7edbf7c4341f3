"""The columns of every stored relation. A method adds DOUBLE columns to the row-level ones."""

import pyarrow as pa

TEXT = pa.string()
TIME = pa.timestamp("us")
NUMBER = pa.float64()
COUNT = pa.int64()
FLAG = pa.bool_()
_NUMBERS_BY_NAME = pa.map_(TEXT, NUMBER)
_LISTS_BY_NAME = pa.map_(TEXT, pa.list_(NUMBER))

_SENSOR = {"kind": TEXT, "height_m": NUMBER, "boom": TEXT, "turbine": TEXT}
_ROW = {"site": TEXT, "file": TEXT, "row": COUNT, "time": TIME, "standalone": FLAG}
_CASE_ROW = {**_ROW, "window_start": TIME, "method": TEXT, "comparison": TEXT}
_WINDOW = {"site": TEXT, "file": TEXT, "window_start": TIME, "window_end": TIME}
_CASE = {**_WINDOW, "method": TEXT, "comparison": TEXT}
_LOSS = {"loss_pct": NUMBER, "loss_low_pct": NUMBER, "loss_high_pct": NUMBER}

# Too large to copy: the database has a view over each one's Parquet files.
ROW_LEVEL = {
    "raw_files": {
        **_ROW,
        "sensor": TEXT,
        **_SENSOR,
        **dict.fromkeys(("mean", "std", "max", "min"), NUMBER),
    },
    "filtered": {**_CASE_ROW, "kept": FLAG, "reason": TEXT},
    "normalized": {
        **_CASE_ROW,
        "sensor": TEXT,
        **dict.fromkeys(("mean_m_s", "max_m_s", "min_m_s", "filled"), NUMBER),
    },
    "model_residuals": {
        **_CASE_ROW,
        "model": TEXT,
        "sensor": TEXT,
        **dict.fromkeys(("residual_m_s", "residual_pct", "expected_m_s", "weight"), NUMBER),
    },
    "weighted_residuals": {
        **_CASE_ROW,
        "sensor": TEXT,
        **dict.fromkeys(
            ("residual_m_s", "residual_pct", "direction_deg", "reconstructed_m_s"), NUMBER
        ),
    },
}

# Written per raw file, gathered per site, and copied into the database.
WINDOW_LEVEL = {
    "windows": {
        **_WINDOW,
        "first_time": TIME,
        "last_time": TIME,
        "row_count": COUNT,
        "conflicting_rows": COUNT,
        "interval_s": COUNT,
        "standalone": FLAG,
        "sensors": pa.list_(pa.struct({"name": TEXT, **_SENSOR})),
    },
    "symptoms": {
        **_WINDOW,
        "sensor": TEXT,
        "symptom": TEXT,
        "start_time": TIME,
        "end_time": TIME,
        "details": _NUMBERS_BY_NAME,
    },
    "skipped_rules": {**_CASE, "rule": TEXT},
    "model_weights": {**_CASE, "model": TEXT, "weight": NUMBER},
    "figures_of_merit": {
        **_CASE,
        "sensor": TEXT,
        "figure_of_merit": NUMBER,
        "row_count": COUNT,
        "details": _NUMBERS_BY_NAME,
        "series": _LISTS_BY_NAME,
    },
    "labels": {
        **_WINDOW,
        "method": TEXT,
        "sensor": TEXT,
        "status": TEXT,
        "figure_of_merit": NUMBER,
        "threshold": NUMBER,
        "loss_pct": NUMBER,
    },
}

SITE_LEVEL = {
    "files": {
        "site": TEXT,
        "file": TEXT,
        "status": TEXT,
        "message": TEXT,
        "row_count": COUNT,
        "first_time": TIME,
        "last_time": TIME,
        "format": TEXT,
    },
    "ignored_files": {"site": TEXT, "file": TEXT, "message": TEXT},
    "sensors": {"site": TEXT, "sensor": TEXT, **_SENSOR},
    "baselines": {"site": TEXT, "part": TEXT, "start_time": TIME, "end_time": TIME},
    "models": {
        "site": TEXT,
        "method": TEXT,
        "model": TEXT,
        "sensors": pa.list_(TEXT),
        "structure": TEXT,
        "training_rows": COUNT,
        "validation_rmse_m_s": NUMBER,
        "valid_from": TIME,
        "warning": TEXT,
        "details": _NUMBERS_BY_NAME,
        "notes": pa.map_(TEXT, TEXT),
        "parameters": _LISTS_BY_NAME,
        "shapes": pa.map_(TEXT, pa.list_(COUNT)),
    },
    "verdicts": {
        **_WINDOW,
        "sensor": TEXT,
        "status": TEXT,
        **_LOSS,
        "provisional": FLAG,
        "reason": TEXT,
    },
    "episodes": {
        "site": TEXT,
        "sensor": TEXT,
        "kind": TEXT,
        "start_time": TIME,
        "end_time": TIME,
        **_LOSS,
        "reason": TEXT,
        "file": TEXT,
    },
    "flagged_spans": {
        "site": TEXT,
        "sensor": TEXT,
        "reason": TEXT,
        "start_time": TIME,
        "end_time": TIME,
        "file": TEXT,
    },
    "sensor_health": {
        "site": TEXT,
        "sensor": TEXT,
        "status": TEXT,
        "since": TIME,
        **_LOSS,
        "last_time": TIME,
        "reason": TEXT,
    },
}

FOLDER_LEVEL = {"sites": {"site": TEXT, "last_time": TIME, "quiet": FLAG}}

SCHEMAS = {
    relation: pa.schema(columns)
    for relation, columns in (ROW_LEVEL | WINDOW_LEVEL | SITE_LEVEL | FOLDER_LEVEL).items()
}
