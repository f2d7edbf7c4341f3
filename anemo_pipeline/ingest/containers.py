"""Open gzip, zip and xlsx files, within the limits."""

import gzip
import io
import zipfile
import zlib
from collections.abc import Iterator
from pathlib import PurePosixPath

from anemo_pipeline.errors import NotLoggerDataError
from anemo_pipeline.ingest import limits
from anemo_pipeline.ingest.folder import is_data_file
from anemo_pipeline.ingest.source import Source
from anemo_pipeline.ingest.workbook import sheets_as_text

_GZIP = b"\x1f\x8b"
_ZIP = (b"PK\x03\x04", b"PK\x05\x06")
_CHUNK_BYTES = 32_000_000
_MAX_DEPTH = 3
_DAMAGE = (OSError, EOFError, zlib.error, zipfile.BadZipFile, NotImplementedError, ValueError)


class Unpacker:
    """Counts what comes out of one file, however it is nested."""

    def __init__(self, packed_bytes: int) -> None:
        self._packed = packed_bytes
        self._unpacked = 0

    def members(
        self, content: bytes, source: Source, depth: int = 0
    ) -> Iterator[tuple[bytes, Source]]:
        """The plain files in `content`, one at a time and by name; itself, if it is plain."""
        if not content.startswith((_GZIP, *_ZIP)):
            yield content, source
            return
        if depth == _MAX_DEPTH:
            raise source.refusal("is an archive within archives. Unpack it.")
        try:
            if content.startswith(_GZIP):
                yield from self.members(self._gunzip(content, source), source, depth + 1)
            else:
                yield from self._unzip(zipfile.ZipFile(io.BytesIO(content)), content, source, depth)
        except _DAMAGE as error:
            raise source.refusal(
                "is an archive that is damaged or cut short. Copy it again, or unpack it."
            ) from error

    def _spend(self, size: int, source: Source) -> None:
        self._unpacked += size
        source.check_limit(self._unpacked, limits.MAX_UNPACKED_BYTES, "bytes when unpacked")
        _check_ratio(self._unpacked, self._packed, source)

    def _gunzip(self, content: bytes, source: Source) -> bytes:
        with io.BytesIO(content) as packed, gzip.GzipFile(fileobj=packed) as stream:
            start = stream.read(_CHUNK_BYTES)
            self._spend(len(start), source)
            if len(start) < _CHUNK_BYTES:
                return start
            # The stated size may be wrong, so a large file is measured before it is kept.
            while size := len(stream.read(_CHUNK_BYTES)):
                self._spend(size, source)
                _check_ratio(stream.tell(), packed.tell(), source)
            size = stream.tell()
            stream.seek(0)
            return stream.read(size)

    def _unzip(
        self, archive: zipfile.ZipFile, content: bytes, source: Source, depth: int
    ) -> Iterator[tuple[bytes, Source]]:
        entries = sorted(archive.infolist(), key=lambda entry: entry.filename)
        names = {entry.filename for entry in entries}
        source.check_limit(len(entries), limits.MAX_MEMBERS, "files in it")
        self._spend(sum(entry.file_size for entry in entries), source)
        if any(entry.flag_bits & 1 for entry in entries):
            raise source.refusal("needs a password. Unpack it.")
        # zipfile cannot bound what the other methods give.
        if {entry.compress_type for entry in entries} - {zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED}:
            raise source.refusal("is packed by an unusual method. Unpack it.")
        if "xl/workbook.xml" in names:
            yield from sheets_as_text(content, source)
            return
        if names & {"mimetype", "xl/workbook.bin"}:
            raise source.refusal("is a kind of workbook that is not read. Save it as .xlsx or CSV.")
        wanted = [
            e for e in entries if e.filename[-1:] != "/" and is_data_file(PurePosixPath(e.filename))
        ]
        if entries and not wanted:
            raise source.refusal("holds no data files.", error=NotLoggerDataError)
        for entry in wanted:
            with archive.open(entry) as stream:
                member = stream.read(entry.file_size + 1)
            yield from self.members(member, source.inside(entry.filename), depth + 1)


def _check_ratio(unpacked: int, packed: int, source: Source) -> None:
    if unpacked > max(_CHUNK_BYTES, packed * limits.MAX_PACKING_RATIO):
        raise source.refusal(
            f"is over {limits.MAX_PACKING_RATIO} times as large when unpacked, which "
            "measurements never are. If it is sound, unpack it."
        )
