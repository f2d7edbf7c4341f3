"""All of a site's decisions, and what a run says of them."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from pathlib import Path

from anemo_pipeline.decisions.as_logged import LoggedNames
from anemo_pipeline.decisions.decision import Decisions
from anemo_pipeline.decisions.effects import Row
from anemo_pipeline.decisions.reading import HOW_TO_LIFT, read_cleaning_file, read_review_file
from anemo_pipeline.errors import SettingsError, UnreadableFileError
from anemo_pipeline.ingest import ReadHints, read_bytes
from anemo_pipeline.ingest.setups import Stretch
from anemo_pipeline.ingest.source import Source
from anemo_pipeline.ingest.workbook import sheets_as_text
from anemo_pipeline.phrases import counted


def review_name(site: str) -> str:
    """The path below the data folder."""
    return f"review/{site}.csv"


def review_bytes(path: Path) -> bytes:
    try:
        return path.read_bytes()
    except FileNotFoundError as error:
        if any(one.is_symlink() and not one.exists() for one in (path, path.parent)):
            raise SettingsError(f"{path}: its link leads nowhere. {HOW_TO_LIFT}") from error
        return b""
    except OSError as error:
        raise SettingsError(f"{path}: cannot be read ({error.strerror}). {HOW_TO_LIFT}") from error


def site_decisions(
    site: str,
    review: bytes,
    ignored: Mapping[str, Path],
    sensors: Sequence[str],
    day_first: bool | None,
    stretches: Iterable[Stretch] = (),
) -> Decisions:
    """`ignored` has the site's files that hold no measurements. Cleaning files are among them."""
    parts = [read_review_file(review, review_name(site), sensors, day_first)]
    logged = LoggedNames(sensors, stretches)
    parts += [
        logged.on_record(read_cleaning_file(text, f"raw/{file}", logged.names, day_first))
        for file, path in sorted(ignored.items())
        for text in _texts(file, path)
    ]
    return Decisions(
        tuple(one for part in parts for one in part.listed),
        tuple(one for part in parts for one in part.wrong),
    )


def messages(rows: Sequence[Row]) -> list[str]:
    """From the relation `decisions`."""
    lines = defaultdict(set)
    for row in rows:
        if not row["problem"]:
            lines[row["file"]].add(row["line"])
    said = [f"{file}: applied {counted(len(used), 'decision')}." for file, used in lines.items()]
    return said + list(dict.fromkeys(row["problem"] for row in rows if row["problem"]))


def stray_files(root: Path, sites: Iterable[str]) -> Iterator[str]:
    """A message for each table in review/ that is named after no site."""
    wanted = {root / review_name(site) for site in sites}
    for path in sorted(root.glob("review/[!.~]*")):
        if path not in wanted and path.suffix.lower() in (".csv", ".tsv", ".xlsx", ".ods"):
            yield f"review/{path.name}: is not applied. Name it <site>.csv, after a folder in raw/."


def _texts(file: str, path: Path) -> list[bytes]:
    content = read_bytes(path, file)
    if path.suffix.lower() != ".xlsx":
        return [content]
    try:
        return [text for text, _ in sheets_as_text(content, Source(file, ReadHints()))]
    except UnreadableFileError:
        return []
