"""The notices so far, and what the user has been told of each site."""

import logging
import uuid
from collections.abc import Sequence
from contextlib import suppress
from datetime import UTC, datetime
from pathlib import Path
from typing import Literal

import pyarrow as pa
from pydantic import BaseModel, Field, NaiveDatetime, ValidationError

from anemo_pipeline.store.atomic import write_atomically
from anemo_pipeline.store.folder import DataFolder
from anemo_pipeline.store.tables.relation import TEXT, TIME

Kind = Literal[
    "summary",
    "episode_started",
    "episode_ended",
    "event",
    "file_rejected",
    "logger_quiet",
    "station_fault_started",
    "station_fault_ended",
]


class Notice(BaseModel):
    """A row of `alerts`. The id lets a receiver drop a notice that reached it twice."""

    id: str = Field(default_factory=lambda: uuid.uuid4().hex)
    raised_at: NaiveDatetime = Field(
        default_factory=lambda: datetime.now(UTC).replace(tzinfo=None, microsecond=0)
    )
    site: str
    kind: Kind
    sensor: str | None = None
    file: str | None = None
    message: str
    delivery: Literal["no_webhook", "pending", "delivered"] = "no_webhook"
    delivery_error: str | None = None


class Trouble(BaseModel):
    """An episode, event or station's fault. While it lasts, `until` is the end of the record."""

    sensor: str
    kind: str
    file: str | None
    start: NaiveDatetime
    until: NaiveDatetime
    lasts: bool
    reason: str


class Told(BaseModel):
    """`digest` is that of the site's results when they were last looked through."""

    digest: str = ""
    introduced: bool = False
    troubles: list[Trouble] = []
    # None in a journal from before Anemo knew of events.
    events: list[Trouble] | None = None
    # Likewise, from before it knew of the station's faults.
    station: list[Trouble] | None = None
    rejected: list[str] = []
    quiet: bool = False


class Journal(BaseModel):
    notices: list[Notice] = []
    sites: dict[str, Told] = {}


def load_journal(folder: DataFolder) -> Journal:
    """A damaged one is set aside, and each site gets a new summary. Needs the folder's lock."""
    path = _path(folder)
    try:
        return Journal.model_validate_json(path.read_bytes())
    except FileNotFoundError:
        return Journal()
    except ValidationError:
        logging.getLogger(__name__).warning("%s is damaged, so alerts start afresh.", path)
        path.replace(path.with_suffix(".damaged"))
        return Journal()


def save_journal(folder: DataFolder, journal: Journal) -> None:
    write_atomically(_path(folder), journal.model_dump_json().encode())


def read_alerts(folder: DataFolder) -> list[Notice]:
    with suppress(OSError):
        return load_journal(folder).notices
    return []


def alerts_table(notices: Sequence[Notice]) -> pa.Table:
    schema = pa.schema(dict.fromkeys(Notice.model_fields, TEXT) | {"raised_at": TIME})
    return pa.Table.from_pylist([vars(notice) for notice in notices], schema)


def _path(folder: DataFolder) -> Path:
    return folder.store / "alerts.json"
