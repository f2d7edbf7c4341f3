"""What a site's store holds and what it was made from. Losing it costs only a rebuild."""

from pathlib import Path
from typing import Literal, TypeVar

import msgspec
from msgspec import Struct

from anemo_pipeline.ingest.rulings import Check
from anemo_pipeline.ingest.setups import Setup, Stretch
from anemo_pipeline.record import Coverage, Sensor
from anemo_pipeline.store.fingerprints import FileStat, combine

MANIFEST = "manifest.json"
STATE = "state.json"

Summary = dict[str, float]
T = TypeVar("T")


# A site has thousands of parts and outputs, and every night reads and writes them all. So they
# are saved without their fields' names, and hidden from the garbage collector.
class Part(Struct, array_like=True, gc=False):
    """One Parquet file. `rounded` names the columns that store/rounding.py has packed."""

    digest: str
    stat: FileStat | None
    rows: int
    rounded: tuple[str, ...]

    def name(self, relation: str) -> str:
        """Its path below the site's store."""
        return f"{relation}/{self.digest}.parquet"


class Output(Struct, array_like=True, gc=False, frozen=True):
    """What one unit of work wrote, by relation. A relation with no rows has no part.

    `fingerprint` names what it was made from, and `digest` its content.
    """

    fingerprint: str
    digest: str
    parts: dict[str, Part]
    summary: Summary
    sensor_sets: tuple[str, ...] = ()


NO_OUTPUT = Output("", combine(), {}, {})


class RawFile(Struct):
    """A raw file as last read. `stat` is None where it must be read again."""

    content: str
    status: Literal["ok", "rejected", "ignored"]
    stat: FileStat | None = None
    message: str | None = None
    format: str | None = None
    coverage: Coverage | None = None
    # The date order that the file proves, and whether it needs its site's instead.
    day_first: bool | None = None
    ambiguous_dates: bool = False
    # Sensors that go by the spelling of an earlier file, by their spelling in this one.
    renamed: dict[str, str] = {}
    # How the values of its first days bear out its columns' names.
    checks: dict[str, Check] = {}
    # Its stretches: the first and last second, and a key of the manifest's `setups`.
    stretches: list[tuple[int, int, str]] = []
    # The data version of each of the file's partitions, by asset.
    versions: dict[str, str] = {}
    # Names all that went into the file's windows, when they were last taken through to labels.
    scored_from: str = ""
    # By asset, what the ensemble's results for its windows were made from, earlier files included.
    of_ensemble: dict[str, str] = {}

    def data_versions(self) -> dict[str, str]:
        return {a: combine(own, self.of_ensemble.get(a, "")) for a, own in self.versions.items()}


class Manifest(Struct):
    site: str
    files: dict[str, RawFile] = {}
    outputs: dict[str, Output] = {}
    # Each set of sensors that a file or a window has, once, under the name that outputs give it.
    sensor_sets: dict[str, tuple[Sensor, ...]] = {}
    # Each way in which the sensors were logged, once.
    setups: dict[str, tuple[Setup, ...]] = {}
    # By method: a fingerprint of the files and settings from which its training rows came.
    training_sources: dict[str, str] = {}

    def coverage(self) -> dict[str, Coverage]:
        """Of each file that could be read."""
        return {file: entry.coverage for file, entry in self.files.items() if entry.coverage}

    def stretches(self) -> list[Stretch]:
        return [
            Stretch(first_s, last_s, self.setups[key])
            for file in sorted(self.files)
            for first_s, last_s, key in self.files[file].stretches
        ]


class SiteState(Struct):
    """The little that a run needs of a site in which nothing has changed.

    `fingerprint` names the raw files, settings, code and stored files as a complete run left them.
    """

    site: str
    fingerprint: str = ""
    # The files below the site's store that become tables, by relation; the digest of all results.
    tables: dict[str, list[str]] = {}
    digest: str = ""
    # The site's share of the data versions of `models` and `verdicts`.
    versions: dict[str, str] = {}
    rows: dict[str, int] = {}
    # Stored files that only earlier databases list.
    unused: list[str] = []
    files: list[str] = []
    ignored: list[str] = []
    rejected: dict[str, str] = {}
    last_second: int | None = None
    quiet_after_days: float = 0
    caption: str | None = None
    # The digest of the review file that was applied.
    review: str = ""


def output_key(asset: str, method: str, number: int, file: str) -> str:
    """Names one stage of one method, on the nth batch of a file's windows."""
    return f"{asset}/{method}/{number}/{file}"


def windows_key(file: str, number: int) -> str:
    """Names the description of the nth batch of a file's windows, with their symptoms."""
    return output_key("windows", "", number, file)


def origin_of(key: str) -> tuple[str, str]:
    """The method and the raw file that an output is of; empty where it is of all."""
    asset, _, rest = key.partition("/")
    if asset == "raw_files":
        return "", rest
    method, _, rest = rest.partition("/")
    return (method, rest.partition("/")[2]) if rest else ("", "")


def read_json(kind: type[T], path: Path) -> tuple[bytes, T | None]:
    """A damaged file counts as a missing one."""
    try:
        content = path.read_bytes()
        return content, msgspec.json.decode(content, type=kind)
    except (FileNotFoundError, NotADirectoryError, msgspec.DecodeError, UnicodeDecodeError):
        return b"", None
