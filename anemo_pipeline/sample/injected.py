"""A second site for the demo: some months of the real mast, with two faults put in."""

import io
from importlib.resources import files
from pathlib import Path

from anemo_pipeline.store.atomic import write_atomically

INJECTED_SITE = "demo-injected-faults"
_MONTHS = ("2016-09", "2016-10", "2016-11", "2016-12", "2017-01", "2017-02", "2017-03", "2017-04")
_WORN, _WORN_FROM, _LOSS_PCT = "Spd80mN", "2017-02-06", 2.5
_TURNED, _TURNED_FROM, _TURN_DEG = "Dir38mS", "2017-03-20", 20
CAPTION = (
    f"Two faults were injected into this copy of a real record: {_WORN} reads {_LOSS_PCT} % low "
    f"from {_WORN_FROM}, and {_TURNED} is turned by {_TURN_DEG} degrees from {_TURNED_FROM}. "
    "The failure of Dir58mS and the ice are real."
)


def inject_into(site_folder: Path) -> None:
    """Add the site's files. One that is there already is the user's, and is left alone."""
    import pandas as pd

    sample = files(__package__).joinpath("brightwind")
    written = {
        "LICENSE.txt": sample.joinpath("LICENSE.txt").read_text("utf-8"),
        "site.toml": f'caption = "{CAPTION}"\nquiet_after_days = 0\n',
    }
    for month in _MONTHS:
        content = io.BytesIO(sample.joinpath(f"{month}.csv.gz").read_bytes())
        rows = pd.read_csv(content, compression="gzip", index_col=0)
        worn = rows.columns.str.startswith(_WORN)
        rows.loc[rows.index >= _WORN_FROM, worn] *= 1 - _LOSS_PCT / 100
        rows.loc[rows.index >= _TURNED_FROM, _TURNED] = (rows[_TURNED] + _TURN_DEG) % 360
        written[f"{month}.csv"] = rows.round(3).to_csv(lineterminator="\n")
    for name, text in written.items():
        if not (site_folder / name).exists():
            write_atomically(site_folder / name, text.encode())
