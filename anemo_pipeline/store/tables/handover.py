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
_ESTIMATE = {
    "uncertainty_m_s": Column(NUMBER, "One standard deviation of an estimate."),
    "estimated_from": Column(TEXT, "The cups that an estimate is made from, with + between."),
}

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
    Relation(
        "combined_filled",
        "derived",
        "The same on a regular time axis, with estimates in its gaps.",
        _COMBINED | _ESTIMATE,
    ),
    Relation(
        "_estimates",
        "row",
        "One row per height and time that is filled.",
        {name: _COMBINED[name] for name in ("site", "time", "height_m")}
        | {"speed_m_s": Column(NUMBER, "The estimate.")}
        | _ESTIMATE,
    ),
    Relation(
        "_clock",
        "site",
        "A mast's campaign, in stretches that have one interval and one UTC offset.",
        SITE
        | SPAN
        | {
            "interval_s": Column(COUNT, "The logging interval."),
            "zone_s": Column(COUNT, "The logger's local time less the stored one."),
            "hole": Column(FLAG, "True where the record has no rows."),
        },
    ),
    Relation(
        "monthly_summary",
        "site",
        "One row per height and month of the logger's local time.",
        _HEIGHT
        | {
            "month": Column(TIME, "Its first day."),
            "mean_m_s": Column(NUMBER, "The mean of the filled series, over time."),
            "coverage_pct": Column(NUMBER, "The share of the month with a speed, estimates too."),
            "counted": Column(FLAG, "Whether it counts in the mean of monthly means."),
            "recovery_before_pct": Column(NUMBER, "The share of the month with a logged speed."),
            "recovery_after_pct": Column(NUMBER, "The share with a combined speed."),
            "logged_m_s": Column(NUMBER, "The mean as logged."),
            "mean_cube_m3_s3": Column(NUMBER, "The mean of the filled series' cube."),
            "weibull_scale_m_s": Column(NUMBER, "Of its Weibull fit, by maximum likelihood."),
            "weibull_shape": Column(NUMBER, "The same fit's shape."),
            "profile_m_s": Column(NUMBER, "Its mean while every height has over 3 m/s."),
            "shear_exponent": Column(NUMBER, "Of the power law through all heights' such means."),
        },
    ),
    Relation(
        "monthly_bins",
        "derived",
        "Each height's month of the filled series, by direction, speed, hour and day.",
        _HEIGHT
        | {
            "month": Column(TIME, "Its first day."),
            "binned_by": Column(TEXT, "direction, speed, hour or day."),
            "bin": Column(COUNT, "The middle of 30 degrees or of 1 m/s; the local hour or day."),
            "time_pct": Column(NUMBER, "Its share of the time."),
            "energy_pct": Column(NUMBER, "Its share of the speed's cube."),
            "mean_m_s": Column(NUMBER, "Its mean speed."),
            "turbulence_rows": Column(COUNT, "Its rows with a sound deviation, from 3 m/s."),
            "turbulence_pct": Column(NUMBER, "Their mean turbulence intensity."),
            "turbulence_p90_pct": Column(NUMBER, "Its 90th percentile."),
        },
    ),
    Relation(
        "campaign_summary",
        "site",
        "Each height's mean speed, its uncertainty, and what it rests on.",
        _HEIGHT
        | SPAN
        | {
            "recovery_before_pct": Column(NUMBER, "The share of the campaign with a logged speed."),
            "recovery_after_pct": Column(NUMBER, "The share with a combined speed."),
            "momm_before_m_s": Column(NUMBER, "The mean of monthly means, as logged."),
            "momm_after_m_s": Column(NUMBER, "The same of the combined speed."),
            "months_before": Column(COUNT, "How many of the twelve months count, as logged."),
            "months_after": Column(COUNT, "How many count for the combined speed."),
            "mean_m_s": Column(NUMBER, "The mean of monthly means of the filled series."),
            "data_uncertainty_pct": Column(NUMBER, "One deviation from filling, holes and wear."),
            "uncertainty_pct": Column(NUMBER, "The same with calibration, class and mounting."),
            "mean_cube_m3_s3": Column(NUMBER, "As `mean_m_s`, of the speed's cube."),
            "coverage_pct": Column(NUMBER, "The share of the campaign that has a filled speed."),
            "months": Column(COUNT, "How many of the twelve months count in `mean_m_s`."),
            "all_twelve_months": Column(FLAG, "True where all of them do."),
            "months_left_out": Column(TEXT, "Those that the campaign reaches, and do not count."),
            "min_coverage_pct": Column(NUMBER, "The coverage from which a month counts."),
        },
    ),
    Relation(
        "mean_steps",
        "site",
        "The way from each height's logged mean to its final one.",
        _HEIGHT
        | {
            "step": Column(COUNT, "From 1."),
            "description": Column(TEXT, "What is done in it."),
            "mean_m_s": Column(NUMBER, "The mean after it."),
            "change_m_s": Column(NUMBER, "How far it moved the mean."),
        },
    ),
    Relation(
        "uncertainty_budget",
        "site",
        "One row per height and source of uncertainty in its mean.",
        _HEIGHT
        | {
            "line": Column(COUNT, "From 1."),
            "component": Column(TEXT, "filling, holes, wear, calibration, class or mounting."),
            "uncertainty_pct": Column(NUMBER, "One standard deviation."),
            "basis": Column(TEXT, "measured, stated or assumed."),
            "note": Column(TEXT, "Where the figure comes from."),
        },
    ),
)
