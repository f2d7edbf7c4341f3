"""What the methods make of the measurements, step by step. A method may add row-level columns."""

import pyarrow as pa

from anemo_pipeline.store.tables.relation import (
    COUNT,
    FLAG,
    LISTS_BY_NAME,
    METHOD,
    MOUNTING,
    NUMBER,
    NUMBERS_BY_NAME,
    ROW,
    SENSOR,
    SITE,
    SPAN,
    STANDALONE,
    STATUS,
    TEXT,
    TIME,
    WINDOW,
    Column,
    Relation,
)

_COMPARED = METHOD | {"comparison": Column(TEXT, "The pair, array or farm that is compared.")}
_CASE = WINDOW | _COMPARED
_CASE_ROW = ROW | STANDALONE | {"window_start": WINDOW["window_start"]} | _COMPARED
_MODEL = {"model": Column(TEXT, "The model's name in `models`, or the neighbour that it uses.")}
_RESIDUAL = {
    "residual_m_s": Column(NUMBER, "Measured less expected."),
    "residual_pct": Column(NUMBER, "The same, in per cent of the speed."),
}
_FIGURE = {"figure_of_merit": Column(NUMBER, "The window's residuals as one number.")}
_DETAILS = {"details": Column(NUMBERS_BY_NAME, "Further numbers, by name.")}
_SENSOR_FIELDS = {"name": TEXT} | {name: column.type for name, column in MOUNTING.items()}

RELATIONS = (
    Relation(
        "windows",
        "window",
        "One row per 5-day window.",
        WINDOW
        | {
            "first_time": Column(TIME, "The time of its first row."),
            "last_time": Column(TIME, "The time of its last row."),
            "row_count": Column(COUNT, "How many times it holds."),
            "conflicting_rows": Column(COUNT, "Times for which two files give different values."),
            "interval_s": Column(COUNT, "The logging interval."),
        }
        | STANDALONE
        | {"sensors": Column(pa.list_(pa.struct(_SENSOR_FIELDS)), "The sensors with a value.")}
        | {"cups": Column(pa.list_(FLAG), "For each of those, whether it has cups, where stated.")},
    ),
    Relation(
        "symptoms",
        "window",
        "One row per stretch of a window in which a sensor looks stuck, dead or iced.",
        WINDOW | SENSOR | {"symptom": Column(TEXT, "What was seen.")} | SPAN | _DETAILS,
    ),
    Relation(
        "baselines",
        "site",
        "One row per part of the baseline, the rows that the models learn from.",
        SITE | {"part": Column(TEXT, "The part's name.")} | SPAN,
    ),
    Relation(
        "filtered",
        "row",
        "Every row that a method is offered, with the reason if it was dropped.",
        _CASE_ROW
        | {
            "kept": Column(FLAG, "Whether the method uses the row."),
            "reason": Column(TEXT, "The first rule that dropped it."),
        },
    ),
    Relation(
        "skipped_rules",
        "window",
        "One row per filter rule that could not be applied, because its channel is missing.",
        _CASE | {"rule": Column(TEXT, "The rule.")},
    ),
    Relation(
        "normalized",
        "row",
        "The kept rows as each method compares them, one per time and sensor.",
        _CASE_ROW
        | SENSOR
        | {
            "mean_m_s": Column(NUMBER, "The mean speed; some methods move it to one height."),
            "max_m_s": Column(NUMBER, "The maximum, likewise."),
            "min_m_s": Column(NUMBER, "The minimum, likewise."),
            "filled": Column(NUMBER, "1 where the method filled in a missing value."),
        },
    ),
    Relation(
        "models",
        "site",
        "One row per model that a method has learned from the baseline.",
        SITE
        | METHOD
        | {
            "model": Column(TEXT, "The model's name."),
            "sensors": Column(pa.list_(TEXT), "The sensors that it covers."),
            "structure": Column(TEXT, "Its form, such as a network's layers."),
            "training_rows": Column(COUNT, "How many rows it learned from."),
            "validation_rmse_m_s": Column(NUMBER, "Its error on rows that it did not learn from."),
            "valid_from": Column(TIME, "From when it applies. NULL for the whole record."),
            "warning": Column(TEXT, "Why it or its baseline is doubtful."),
        }
        | _DETAILS
        | {
            "notes": Column(pa.map_(TEXT, TEXT), "Further text, by name."),
            "parameters": Column(LISTS_BY_NAME, "Its fitted arrays, flattened."),
            "shapes": Column(pa.map_(TEXT, pa.list_(COUNT)), "The shape of each of those arrays."),
        },
    ),
    Relation(
        "model_residuals",
        "row",
        "Measured less expected, one row per kept time, sensor and model.",
        _CASE_ROW
        | _MODEL
        | SENSOR
        | _RESIDUAL
        | {
            "expected_m_s": Column(NUMBER, "What the model says the sensor should read."),
            "weight": Column(NUMBER, "How much this model counts in this row."),
        },
    ),
    Relation(
        "model_weights",
        "window",
        "One row per window and model.",
        _CASE | _MODEL | {"weight": Column(NUMBER, "How much the model counts in the window.")},
    ),
    Relation(
        "weighted_residuals",
        "row",
        "The models' residuals fused into one, one row per kept time and sensor.",
        _CASE_ROW
        | SENSOR
        | _RESIDUAL
        | {
            "direction_deg": Column(NUMBER, "The wind direction."),
            "reconstructed_m_s": Column(NUMBER, "What the sensor should read."),
            "uncertainty_pct": Column(
                NUMBER, "The standard deviation of a sound sensor's residual."
            ),
            "weight": Column(
                NUMBER, "How much the row counts in a mean of `ensemble`'s residuals."
            ),
        },
    ),
    Relation(
        "figures_of_merit",
        "window",
        "One row per window, comparison and sensor.",
        _CASE
        | SENSOR
        | _FIGURE
        | {"row_count": Column(COUNT, "How many rows it rests on.")}
        | _DETAILS
        | {"series": Column(LISTS_BY_NAME, "Further lists of numbers, by name.")},
    ),
    Relation(
        "labels",
        "window",
        "What each method says of each anemometer in each window.",
        WINDOW
        | METHOD
        | {"sensor": Column(TEXT, "The anemometer. NULL where a whole array is judged.")}
        | STATUS
        | _FIGURE
        | {
            "threshold": Column(NUMBER, "What the figure of merit was compared with."),
            "loss_pct": Column(NUMBER, "How far it reads low, where the method tells."),
        },
    ),
)
