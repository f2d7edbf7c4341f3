"""Values check names."""

import tomllib

import numpy as np
import pytest

from anemo_pipeline.engine.in_memory import read_site
from anemo_pipeline.engine.run import refresh_folder
from anemo_pipeline.ingest.source import NotWindError
from anemo_pipeline.record import typical_interval_s
from anemo_pipeline.settings import SiteSettings
from anemo_pipeline_tests.ingest.layouts import real_mast, understood
from anemo_pipeline_tests.ingest.samples import read, refusal, values, zipped
from anemo_pipeline_tests.masts import anemo, column, contents, make_folder, write_daily, write_file

SOUND = ["Spd80mN", "Spd60mN", "Dir78mS", "T2m"]
MISNAMED = {
    "volts": ("Spd50m", lambda mast: 12.6 + mast["T2m"] / 20, "hardly vary"),
    "rpm": ("Spd50m", lambda mast: 1000 + 50 * mast["Spd40mN"], "above 60"),
    "direction": ("Spd50m", lambda mast: mast["Dir38mS"], "Left out"),
    "vertical": ("Spd50m", lambda mast: mast["Spd40mN"].diff() / 3, "negative"),
    "upflow": ("Spd50m", lambda mast: 0.25 + mast["Spd40mN"].diff() / 4, "negative"),
    "other wind": ("Spd50m", lambda m: np.random.default_rng(0).permutation(m["Spd40mN"]), "rise"),
    "pressure": ("Dir50m", lambda mast: 930 + mast["T2m"], "outside"),
    "speed": ("Dir50m", lambda mast: mast["Spd40mN"], "with the wind speed"),
    "temperature": ("Dir50m", lambda mast: mast["T2m"], "smoothly"),
    "cabinet": ("T50m", lambda mast: 25 + mast["T2m"], "other thermometers"),
    "oil": ("T50m [C]", lambda mast: 75 + mast["T2m"], "outside"),
}


def with_column(name, fill, days=2):
    mast = real_mast(days)
    return mast[SOUND].assign(**{name: fill(mast)}).round(3)


@pytest.mark.parametrize("case", MISNAMED)
def test_misnamed_column_is_left_out_until_the_printed_setting_overrules(case):
    name, fill, reason = MISNAMED[case]
    content = with_column(name, fill).to_csv()
    reading = read(content)
    assert list(understood(reading)) == SOUND
    (note,) = reading.notes
    assert reason in note
    setting = tomllib.loads(note.partition("write ")[2].partition(" under")[0])
    assert len(read(content, columns=setting).record.sensors) == 5


@pytest.mark.parametrize(
    "fill",
    [
        lambda mast: 0.0,
        lambda mast: 0.35,
        lambda mast: np.nan,
        lambda mast: 9999,
        lambda mast: mast["Spd40mN"] * 0.3,
        lambda mast: mast["Spd40mN"].where(mast.index < "2016-04-14", 12.6),
        lambda mast: mast["Spd40mN"].where(mast.index < "2016-04-14", mast["Dir38mS"]),
    ],
)
def test_cup_that_is_dead_or_dies_is_still_a_cup(fill):
    reading = read(with_column("Spd50m", fill, days=8).to_csv())
    assert (list(understood(reading)), reading.notes) == ([*SOUND, "Spd50m"], ())


def test_calm_day_changes_nothing():
    mast = real_mast(1)[SOUND]
    mast[SOUND[:2]] = np.random.default_rng(0).uniform(-0.05, 0.5, (144, 2)).round(2)
    assert list(understood(read(mast.to_csv()))) == SOUND


def test_file_whose_only_speed_is_none_is_refused():
    content = with_column("Spd50m", MISNAMED["vertical"][1])[["Spd50m"]].to_csv()
    assert "often negative" in refusal(content, error=NotWindError)


def test_heading_stands_in_for_a_direction_relative_to_the_nacelle():
    mast = real_mast()
    turbine = mast[[]].assign(Wspd=mast["Spd80mN"], Wdir=mast["Dir78mS"] - mast["Dir58mS"])
    turbine["Wdir"] -= turbine["Wdir"].median()
    turbine = turbine.assign(Ndir=mast["Dir58mS"], Patv=500, Etmp=390)
    reading = read(turbine.to_csv(), "farm/T01.csv")
    assert values(reading, "T01_direction") == list(mast["Dir58mS"])
    assert np.isnan(values(reading, "T01_temperature")).all()


@pytest.fixture
def campaign():
    """Spd50m is a battery, and on the third day Spd60mN reads as steadily as one."""
    mast = with_column("Spd50m", MISNAMED["volts"][1], days=4)
    mast.loc["2016-04-15", "Spd60mN"] = mast["Spd50m"] - 1
    # A day on which the battery's values alone would tell nothing.
    mast.loc["2016-04-14", "Spd50m"] = 0.0
    return mast


def test_zip_of_daily_files_is_ruled_on_as_a_whole(campaign):
    days = {f"{day}.csv": rows.to_csv() for day, rows in campaign.groupby(campaign.index.date)}
    reading = read(zipped(days), "ridge/all.zip")
    assert list(understood(reading)) == SOUND
    assert values(reading, "Spd60mN") == list(campaign["Spd60mN"])


def test_nights_in_any_order_equal_a_backfill_and_one_export(tmp_path, campaign):
    nightly, backfill, export = (make_folder(tmp_path / name, "methods = []") for name in "abc")
    for day in ("15", "14", "16", "13"):
        write_daily(nightly, "ridge", campaign.loc[f"2016-04-{day}"])
        refresh_folder(nightly)
    paths = write_daily(backfill, "ridge", campaign)
    write_file(export, "ridge/all.csv", campaign)
    for folder in (backfill, export):
        refresh_folder(folder)
        assert column(folder, "SELECT sensor FROM sensors ORDER BY 1") == sorted(SOUND)
        assert column(folder, "SELECT count(mean) FROM raw_files") == [4 * len(campaign)]
        assert all('"Spd50m"' in one for one in column(folder, "SELECT message FROM files"))
    assert contents(nightly) == contents(backfill)
    site, _ = read_site(backfill.raw / "ridge", SiteSettings())
    assert {s.name for slot in site.slots for s in site.merged(slot).record.sensors} == set(SOUND)
    shown = anemo("inspect", paths[2]).stdout
    assert 'Left out "Spd50m"' in shown
    assert 'Left out "Spd60mN"' not in shown


@pytest.mark.parametrize("share", [0.3, 0.15])
def test_interval_is_found_though_most_rows_are_missing(share):
    times = real_mast(5).index.to_numpy().astype("datetime64[s]")
    for seed in range(30):
        kept = np.random.default_rng(seed).random(len(times)) < share
        assert typical_interval_s(times[kept]) == 600
