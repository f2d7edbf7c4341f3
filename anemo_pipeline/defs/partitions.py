"""One partition per raw file."""

import re
from collections.abc import Iterable
from urllib.parse import unquote

import dagster as dg

# Partitions are kept by this name for a whole instance, which other projects may share.
FILES_NAME = "anemo_pipeline_files"
FILES = dg.DynamicPartitionsDefinition(name=FILES_NAME)

# Dagster refuses "..." and control characters in a key, and its UI reads , [ ] * | as syntax.
_DISLIKED = re.compile(r'[%,\[\]*|"\x00-\x1f]|\.(?=\.)|^ | $')


def partition_key(file: str) -> str:
    """The file's path below raw/, with troublesome characters percent-encoded."""
    return _DISLIKED.sub(lambda match: f"%{ord(match.group()):02X}", file)


def file_of(key: str) -> str:
    return unquote(key)


def partition_changes(
    instance: dg.DagsterInstance, files: Iterable[str]
) -> tuple[list[str], list[str]]:
    """The keys to add and those to delete, for the partitions to be these files."""
    wanted = set(map(partition_key, files))
    registered = set(instance.get_dynamic_partitions(FILES_NAME))
    return sorted(wanted - registered), sorted(registered - wanted)
