import tempfile
from datetime import datetime

import pandas as pd
import pytest

from anemo_pipeline.api import AnemoError, score
from anemo_pipeline.report.drawing.axes import day_number
from anemo_pipeline_tests.masts import rows, simulate_mast
from anemo_pipeline_tests.report.sites import DEAD_FROM, WORN_FROM, worn_mast

SETTINGS = {"methods": ["paired_difference", "sector_ratio"], "baseline": {"days": 10}}


def test_a_frame_gets_the_answers_of_its_file_and_leaves_nothing(faulty, tmp_path, monkeypatch):
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    scores = score(worn_mast(), SETTINGS)
    assert list(tmp_path.iterdir()) == []
    stored = (
        "SELECT sensor, status, reason FROM verdicts WHERE site = 'ridge' ORDER BY window_start, 1"
    )
    verdicts = scores.verdicts[["sensor", "status", "reason"]]
    assert list(verdicts.itertuples(index=False, name=None)) == rows(faulty, stored)
    assert scores.episodes[["sensor", "kind", "start_time"]].to_numpy().tolist() == [
        ["Spd60mS", "degraded", WORN_FROM],
        ["Spd20mN", "failed", DEAD_FROM],
    ]
    assert len(scores.flags) == (15 + 3.5) * 144
    assert "degraded" in repr(scores)

    lines = {line.get_label(): line for line in scores.plot("Spd60mS").axes[0].lines}
    assert lines["judged degraded"].get_ydata() == pytest.approx([-5] * 3, abs=0.3)
    for kind in ("direction", "histogram"):
        scores.plot("Spd60mS", kind).savefig(tmp_path / "plot.png")
    with pytest.raises(AnemoError, match=r"It has: residual, .*direction, histogram"):
        scores.plot("Spd60mS", "power")
    (dead,) = scores.plot("Spd20mN", start="2024-02-01").axes
    assert dead.lines[0].get_ydata() == pytest.approx(worn_mast()["Spd20mN"]["2024-02":].to_numpy())
    (flag,) = dead.patches
    assert (flag.get_label(), flag.get_xy()[0, 0]) == ("failed", day_number(DEAD_FROM))
    for channel in ("Dir58m", "T2m"):
        drawn = pd.Series(scores.plot(channel).axes[0].lines[0].get_ydata())
        assert drawn.dropna().to_numpy() == pytest.approx(worn_mast()[channel].to_numpy())
    with pytest.raises(AnemoError, match=r"has no values\. Channels: .*T2m"):
        scores.plot("T3m")
    scores.write_report(tmp_path / "site.html")
    assert "% low since 2024-01-23" in (tmp_path / "site.html").read_text("utf-8")


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize(
    "reshape",
    [
        lambda mast: mast.rename_axis(None),
        lambda mast: mast.reset_index(),
        lambda mast: mast.tz_localize("UTC").tz_convert("Asia/Tokyo"),
    ],
    ids=["unnamed index", "column", "zone"],
)
def test_times_are_found_wherever_they_are(reshape):
    settings = SETTINGS | {"baseline": {"start": datetime(2024, 1, 3), "end": None}}
    health = score(reshape(simulate_mast(1)), settings).sensor_health
    assert set(health["last_time"]) == {pd.Timestamp("2024-01-03 23:50")}


@pytest.mark.parametrize(
    ("data", "settings", "said"),
    [
        (simulate_mast(1), {"baseline": {"dayz": 3}}, "^settings, baseline.dayz.*baseline.days"),
        (simulate_mast(1), {"methods": {"aann"}}, "cannot be a setting"),
        (simulate_mast(1).reset_index(drop=True), None, "^The DataFrame"),
        (pd.DataFrame(), None, "^The DataFrame"),
        ("mast.csv", None, "not a str"),
    ],
)
def test_mistakes_are_named(data, settings, said):
    with pytest.raises(AnemoError, match=said):
        score(data, settings)
