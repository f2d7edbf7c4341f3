"""The database's own list of the files behind its views."""

from anemo_pipeline.store.tables.relation import SITE, TEXT, Column, Relation

RELATIONS = (
    Relation(
        "_stored_files",
        "site",
        "One row per Parquet file that a view reads.",
        SITE
        | {
            "relation": Column(TEXT, "The view."),
            "method": Column(TEXT, "The method whose rows it holds; empty for all."),
            "file": Column(TEXT, "The raw file whose rows or windows it holds; empty for all."),
            "digest": Column(TEXT, "The digest of its content, which is its name."),
            "rounded": Column(TEXT, "Its rounded columns, with spaces between."),
        },
    ),
)
