"""The analyst's decisions, and what is handed over with a cleaned record."""

from anemo_pipeline.store.tables.relation import (
    COUNT,
    FLAG,
    NUMBER,
    SENSOR,
    SITE,
    SPAN,
    TEXT,
    TIME,
    Column,
    Relation,
)

_HEIGHT = SITE | {"height_m": Column(NUMBER, "The height above ground.")}
_SECTOR = {
    "from_deg": Column(NUMBER, "The wind direction at which the sector begins, going clockwise."),
    "to_deg": Column(NUMBER, "The direction at which it ends."),
}
_COMBINED = (
    SITE
    | {"time": Column(TIME, "The logger's time stamp.")}
    | _HEIGHT
    | {
        "speed_m_s": Column(NUMBER, "The mean of the cups that are neither flagged nor shadowed."),
        "source": Column(TEXT, "Those cups, with + between; or estimate."),
        "gap": Column(TEXT, "Why no cup gives a value: shadowed, missing or a flag's reason."),
        "logged_m_s": Column(NUMBER, "The mean of all of the height's cups, as logged."),
        "direction_deg": Column(NUMBER, "The wind direction by which shadow was judged."),
    }
)

RELATIONS = (
    Relation(
        "decisions",
        "site",
        "One row per line of a review or cleaning file, and per sensor that it names.",
        SITE
        | {"sensor": Column(TEXT, "The sensor. NULL for all.")}
        | SPAN
        | {
            "decision": Column(
                TEXT, "exclude or keep; confirm for an event. NULL for a wrong line."
            ),
            "note": Column(TEXT, "The analyst's note, or the cleaning file's reason."),
            "file": Column(TEXT, "The file's path below the data folder."),
            "line": Column(COUNT, "The line's number in it."),
            "problem": Column(TEXT, "Why it is not applied."),
            "action": Column(TEXT, "The line's own word, or extend for rows added to an event."),
        },
    ),
    Relation(
        "exclusions",
        "derived",
        "Each stretch that is left out, and who left it out.",
        SITE
        | {"sensor": Column(TEXT, "The sensor. NULL for all.")}
        | SPAN
        | {
            "reason": Column(TEXT, "As in `flags`."),
            "made_by": Column(TEXT, "anemo or analyst."),
            "note": Column(TEXT, "What Anemo saw, or the analyst's note."),
            "file": Column(TEXT, "The analyst's file, or the PHM-layout file that it lies in."),
        },
    ),
    Relation(
        "tower_shadow",
        "site",
        "One row per cup and sector in which the mast slows its wind.",
        SITE
        | SENSOR
        | _SECTOR
        | {
            "deficit_pct": Column(NUMBER, "How far it reads low there, on average."),
            "deepest_pct": Column(NUMBER, "The same in the worst 5 degrees."),
            "compared_with": Column(TEXT, "The cups against which that shows."),
            "boom_deg": Column(NUMBER, "Its boom's bearing, where known."),
            "agrees_with_boom": Column(FLAG, "True where the sector lies opposite the boom."),
        },
    ),
    Relation(
        "_vanes",
        "site",
        "The order in which a mast's vanes give the wind's direction.",
        SITE
        | SENSOR
        | {
            "rank": Column(COUNT, "0 for the first choice."),
            "offset_deg": Column(NUMBER, "How much more it reads than those before it."),
        },
    ),
    Relation(
        "insitu",
        "site",
        "The in-situ comparison: one row per pair of cups and bin of speed.",
        SITE
        | {
            "primary": Column(TEXT, "The anemometer under test."),
            "control": Column(TEXT, "The one that it is compared with."),
            "speed_bin_m_s": Column(NUMBER, "The middle of the bin, by the control's speed."),
            "rows": Column(COUNT, "The bin's rows in the last period."),
            "deviation_m_s": Column(NUMBER, "The root sum of squares of mean and standard error."),
            "passed": Column(FLAG, "Whether that is under the limit. NULL for a thin bin."),
            "result": Column(TEXT, "Of the whole pair: passed, failed or not enough data."),
            "mean_deviation_m_s": Column(NUMBER, "The corrected control less the primary."),
            "standard_error_m_s": Column(NUMBER, "The standard error of that mean."),
            "limit_m_s": Column(NUMBER, "The limit in force."),
            "first_rows": Column(COUNT, "The bin's rows in the first period."),
            "slope": Column(NUMBER, "In the first period, primary = slope * control + offset."),
            "offset_m_s": Column(NUMBER, "That line's offset."),
        }
        | _SECTOR
        | {
            "first_start": Column(TIME, "The start of the period of the fit."),
            "first_end": Column(TIME, "Its end."),
            "last_start": Column(TIME, "The start of the period of the test."),
            "last_end": Column(TIME, "Its end."),
        },
    ),
    Relation(
        "corrections",
        "derived",
        "The events that `corrected` undoes.",
        SITE
        | SENSOR
        | {"kind": Column(TEXT, "As in `events`.")}
        | SPAN
        | {
            "size": Column(NUMBER, "As in `events`."),
            "unit": Column(TEXT, "The size's unit."),
            "other_sensor": Column(TEXT, "The channel that it was swapped with."),
            "correction": Column(TEXT, "What is done to its values, in a sentence."),
        },
    ),
    Relation(
        "corrected",
        "derived",
        "Each anemometer's and vane's mean, with what is reversible undone.",
        SITE
        | {"time": Column(TIME, "The time stamp.")}
        | SENSOR
        | {
            "kind": Column(TEXT, "anemometer or vane."),
            "logged": Column(NUMBER, "The mean as logged, in m/s or degrees."),
            "value": Column(NUMBER, "The sound or corrected mean. NULL where it stays flagged."),
            "correction": Column(TEXT, "The kinds of event that were undone, with + between."),
            "flag": Column(TEXT, "Why there is no value."),
        },
    ),
    Relation("combined", "derived", "One wind speed per height and time.", _COMBINED),
    Relation("combined_filled", "derived", "The same, with estimates in its gaps.", _COMBINED),
    Relation(
        "campaign_summary",
        "derived",
        "Each height's recovery and mean, as logged and as `combined` has it.",
        _HEIGHT
        | SPAN
        | {
            "recovery_before_pct": Column(NUMBER, "The share of the campaign with a logged speed."),
            "recovery_after_pct": Column(NUMBER, "The share with a combined speed."),
            "momm_before_m_s": Column(NUMBER, "The mean of monthly means, as logged."),
            "momm_after_m_s": Column(NUMBER, "The same of the combined speed."),
            "months_before": Column(COUNT, "How many of the twelve months have a logged speed."),
            "months_after": Column(COUNT, "How many have a combined speed."),
        },
    ),
)
