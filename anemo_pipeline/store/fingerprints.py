"""Has this changed? A digest names bytes, and a fingerprint names the inputs of some work."""

import hashlib
import json
import os
from pathlib import Path

from pydantic import BaseModel

FileStat = tuple[int, int, int]


def digest(content: bytes | memoryview) -> str:
    return hashlib.sha256(content).hexdigest()[:32]


def fingerprint(*inputs: object) -> str:
    """A digest of plain values, settings and other digests."""
    return digest(json.dumps(inputs, default=_plain, sort_keys=True).encode())


def combine(*digests: str) -> str:
    """A fingerprint of fingerprints: a run takes one per stored file, so it must be quick."""
    return digest(" ".join(digests).encode())


def stat_of(path: Path | str) -> FileStat | None:
    """What the file system says of a file. While it holds, the content need not be read again.

    The change time catches a copy that keeps the size and the modification time.
    """
    try:
        status = os.stat(path)  # noqa: PTH116 (a Path costs more than the call itself)
    except OSError:
        return None
    return status.st_size, status.st_mtime_ns, status.st_ctime_ns


def _plain(value: object) -> object:
    return value.model_dump(mode="json") if isinstance(value, BaseModel) else str(value)
