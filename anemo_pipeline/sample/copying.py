from importlib.resources import files
from pathlib import Path

SITE = "demo"


def copy_into(site_folder: Path) -> None:
    """Add the sample's files. One that is there already is the user's, and is left alone."""
    site_folder.mkdir(parents=True, exist_ok=True)
    for source in files(__package__).joinpath("brightwind").iterdir():
        target = site_folder / source.name
        if not target.exists():
            # Hidden until whole, so that an interrupted copy is never taken for the file.
            partial = site_folder / f".{source.name}.partial"
            partial.write_bytes(source.read_bytes())
            partial.replace(target)
