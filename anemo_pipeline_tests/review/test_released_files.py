"""A review file that the first release with a review page wrote, in the folder that it scored."""

from datetime import datetime

from anemo_pipeline.engine.run import refresh_folder
from anemo_pipeline.report.exports.tables import export_relation
from anemo_pipeline.report.monthly.page import write_monthly_reports
from anemo_pipeline.review.desk import Desk
from anemo_pipeline.stages.report import refresh_reports
from anemo_pipeline_tests.masts import make_folder, rows, write_file
from anemo_pipeline_tests.release import REVIEW_COMMIT, Release
from anemo_pipeline_tests.review.scene import SETTINGS, decided, found, intent, troubled_mast

ON_ITS_PAGE = """
import sys
from anemo_pipeline.engine.run import refresh_folder
from anemo_pipeline.review.desk import Desk
from anemo_pipeline.review.requests import Intent, Listing
from anemo_pipeline.store.folder import DataFolder

folder, day = DataFolder(sys.argv[1]), 86_400_000
refresh_folder(folder)
desk = Desk(folder, None)
queue = {one["kind"]: one for one in desk.state(Listing())["findings"]}
for action, kind, later in [
    ("confirm", "degraded", day), ("dismiss", "icing", 0), ("confirm", "vane_turned", day)
]:
    one = queue[kind]
    chosen = {"start": one["start"] + later, "end": one["end"], "note": "seen"}
    desk.decide(Intent(site="ridge", action=action, finding=one, **chosen))
with (folder.root / "review/ridge.csv").open("a") as file:
    file.write("Spd20mN,2024-03-01,2024-03-01 06:00,keep,\\n,2024-01-15,2024-01-16,exclude,\\n")
assert not refresh_folder(folder).problems
"""
MEANING = [
    # The release did not read the battery.
    "SELECT sensor, time, reason FROM flags WHERE sensor <> 'BattMin'",
    "SELECT height_m, start_time, end_time FROM campaign_summary",
    # The release called the ice under the worn cup's exclusion confirmed, though it was dismissed.
    "SELECT sensor, kind, confirmed, dismissed FROM episodes WHERE sensor <> 'Spd60mS'",
    "SELECT start_time, end_time, loss_pct FROM episodes WHERE confirmed AND kind = 'degraded'",
    "SELECT sensor, kind, confirmed, dismissed FROM events WHERE kind = 'vane_turned'",
    "SELECT sensor, start_time, end_time, decision, note, line, problem FROM decisions",
]


def test_released_file_means_what_it_meant_and_its_decisions_go_as_wholes(tmp_path):
    def meaning():
        return [rows(folder, f"{sql} ORDER BY ALL") for sql in MEANING]

    folder, mast = make_folder(tmp_path / "data", SETTINGS), troubled_mast()
    mast["Dir38m"], mast["Dir18m"] = (mast["Dir58m"] + 3) % 360, (mast["Dir58m"] - 2) % 360
    mast.loc["2024-02-12":, "Dir38m"] = (mast["Dir38m"] + 30) % 360
    write_file(folder, "ridge/all.csv", mast)
    done = Release(tmp_path / "release", REVIEW_COMMIT).python("-c", ON_ITS_PAGE, folder.root)
    assert done.returncode == 0, done.stderr
    released, path = meaning(), folder.review / "ridge.csv"
    assert refresh_reports(folder).problems == []
    assert export_relation(folder, "combined_filled", None, tmp_path / "filled.csv", parquet=False)
    assert write_monthly_reports(folder, datetime(2024, 2, 1), None)

    path.rename(tmp_path / "moved.csv")
    (problem,) = refresh_folder(folder).problems
    assert "review/ridge.csv had decisions" in problem
    assert meaning() == released
    (tmp_path / "moved.csv").rename(path)
    assert refresh_folder(folder).problems == []
    assert meaning() == released

    desk = Desk(folder, None)
    desk.decide(intent(desk, "confirm", "degraded"))
    (worn,) = found(desk, "degraded")["lines"]
    assert worn.note == "[degraded, 4.0 % low, found from 2024-01-23 00:00] seen"
    for kind in ("degraded", "icing", "vane_turned"):
        desk.decide(intent(desk, "reopen", kind))
    assert [line.split(",")[3] for line in decided(folder)] == ["keep", "exclude"]
