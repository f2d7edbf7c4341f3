"""The analyst's decisions, and what is handed over with a cleaned record."""

from anemo_pipeline.store.tables.relation import COUNT, SITE, SPAN, TEXT, Column, Relation

RELATIONS = (
    Relation(
        "decisions",
        "site",
        "One row per line of a review or cleaning file, and per sensor that it names.",
        SITE
        | {"sensor": Column(TEXT, "The sensor. NULL for all.")}
        | SPAN
        | {
            "decision": Column(TEXT, "exclude or keep. NULL for a line that is not applied."),
            "note": Column(TEXT, "The analyst's note, or the cleaning file's reason."),
            "file": Column(TEXT, "The file's path below the data folder."),
            "line": Column(COUNT, "The line's number in it."),
            "problem": Column(TEXT, "Why it is not applied."),
        },
    ),
)
