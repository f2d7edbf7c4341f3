"""The Dagster instance that the command line and the UI share."""

import os
import shutil
from importlib.resources import files
from pathlib import Path

import dagster as dg
from filelock import FileLock

from anemo_pipeline.errors import AnemoError
from anemo_pipeline.store.atomic import write_atomically
from anemo_pipeline.store.folder import DataFolder

_CONFIG = files(__package__).joinpath("dagster.yaml").read_bytes()
# SQLite reports a full disk as it does a damaged file, so the free space has to tell.
_LEAST_FREE_BYTES = 1_000_000


def dagster_home(folder: DataFolder) -> Path:
    """DAGSTER_HOME if it is set, else the data folder's own instance, made if need be."""
    if chosen := os.environ.get("DAGSTER_HOME"):
        home = Path(chosen).expanduser().resolve()
        home.mkdir(parents=True, exist_ok=True)
        return home
    if not folder.dagster_home.is_dir():
        folder.store.mkdir(parents=True, exist_ok=True)
        with FileLock(folder.store / "instance.lock"):
            if not folder.dagster_home.is_dir():
                _create(folder.dagster_home)
    config = folder.dagster_home / "dagster.yaml"
    # An earlier Anemo wrote the same less the last lines. A file that the user edited stays.
    if config.is_file() and (old := config.read_bytes()) != _CONFIG and _CONFIG.startswith(old):
        write_atomically(config, _CONFIG)
    return folder.dagster_home


def open_instance(folder: DataFolder) -> dg.DagsterInstance:
    home = dagster_home(folder)
    try:
        return dg.DagsterInstance.from_config(str(home))
    except Exception as error:
        # What is raised depends on the storage that the user has chosen.
        if shutil.disk_usage(home).free < _LEAST_FREE_BYTES:
            raise AnemoError(f"The disk that holds {home} is full. Free some space.") from error
        cause = " ".join(str(error).split())[:300]
        raise AnemoError(
            f"Dagster's instance in {home} cannot be opened ({cause}). Check its dagster.yaml "
            "or, if it is damaged, delete that folder: it holds no results."
        ) from error


def _create(home: Path) -> None:
    """Whole or not at all: Dagster does not recover from databases that are half set up."""
    building = home.with_name(f"{home.name}.new")
    shutil.rmtree(building, ignore_errors=True)
    building.mkdir()
    (building / "dagster.yaml").write_bytes(_CONFIG)
    with dg.DagsterInstance.from_config(str(building)) as instance:
        instance.get_runs_count()
        instance.get_asset_keys()
        instance.all_instigator_state()
    building.rename(home)
