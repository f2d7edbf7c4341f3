"""A second site for the demo: some months of the real mast, with two faults put in."""

import io
from importlib.resources import files
from pathlib import Path

from anemo_pipeline.store.atomic import write_atomically

INJECTED_SITE = "demo-injected-faults"
_MONTHS = ("2016-09", "2016-10", "2016-11", "2016-12", "2017-01", "2017-02", "2017-03", "2017-04")
_WORN, _WORN_FROM, _STALL_M_S = "Spd80mN", "2017-02-06", 1.8
_TURNED, _TURNED_FROM, _TURN_DEG = "Dir38mS", "2017-03-20", 20
CAPTION = (
    f"Two faults were injected into this copy of a real record. From {_WORN_FROM}, a worn bearing "
    f"makes {_WORN} stall at {_STALL_M_S} m/s. On {_TURNED_FROM}, {_TURNED} is turned by "
    f"{_TURN_DEG} degrees. The failure of Dir58mS and the ice are in the original."
)


def inject_into(site_folder: Path) -> None:
    """Add the site's files. One that is there already is the user's, and is left alone."""
    import pandas as pd

    sample = files(__package__).joinpath("brightwind")
    written = {
        "LICENSE.txt": sample.joinpath("LICENSE.txt").read_text("utf-8"),
        "site.toml": f'caption = "{CAPTION}"\nquiet_after_days = 0\n',
    }
    packed = (io.BytesIO(sample.joinpath(f"{month}.csv.gz").read_bytes()) for month in _MONTHS)
    rows = pd.concat(pd.read_csv(one, compression="gzip", index_col=0) for one in packed)
    # Friction takes the same from the square of any speed, so a light wind loses the most.
    worn = rows.loc[_WORN_FROM:, [_WORN, f"{_WORN}Max"]]
    rows.update((worn**2 - _STALL_M_S**2).clip(lower=0) ** 0.5)
    rows.update((rows.loc[_TURNED_FROM:, [_TURNED]] + _TURN_DEG) % 360)
    for month, part in rows.round(3).groupby(rows.index.str[:7]):
        written[f"{month}.csv"] = part.to_csv(lineterminator="\n")
    for name, text in written.items():
        if not (site_folder / name).exists():
            write_atomically(site_folder / name, text.encode())
