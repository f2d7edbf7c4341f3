from importlib.resources import files
from pathlib import Path

from anemo_pipeline.store.atomic import write_atomically

SITE = "demo"


def copy_into(site_folder: Path) -> None:
    """Add the sample's files. One that is there already is the user's, and is left alone."""
    for source in files(__package__).joinpath("brightwind").iterdir():
        target = site_folder / source.name
        if not target.exists():
            write_atomically(target, source.read_bytes())
