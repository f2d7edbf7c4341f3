import re

from anemo_pipeline.engine.request import FILE_ASSETS
from anemo_pipeline_tests.masts import anemo, column, simulate_mast, write_daily
from anemo_pipeline_tests.servers import dagster_ui, graphql, wait_for

LAUNCH = """
mutation ($backfill: LaunchBackfillParams!) {
  launchPartitionBackfill(backfillParams: $backfill) {
    ... on LaunchBackfillSuccess { backfillId }
    ... on PythonError { message }
  }
}"""
STATUS = """
query ($id: String!) {
  partitionBackfillOrError(backfillId: $id) { ... on PartitionBackfill { status } }
}"""
LABELS = """{ assetNodeOrError(assetKey: {path: ["labels"]}) {
  ... on AssetNode { partitionKeys partitionStats { numMaterialized numFailed } }
} }"""
RUNS = "{ runsOrError { ... on Runs { results { id status } } } }"
RE_EXECUTE = """
mutation ($id: String!) {
  launchRunReexecution(reexecutionParams: {parentRunId: $id, strategy: ALL_STEPS}) { __typename }
}"""


def backfill(url, assets, partitions):
    request = {"assetSelection": [{"path": [a]} for a in assets], "partitionNames": partitions}
    launched = graphql(url, LAUNCH, backfill=request)["launchPartitionBackfill"]
    assert "backfillId" in launched, launched

    def ended():
        status = graphql(url, STATUS, id=launched["backfillId"])["partitionBackfillOrError"][
            "status"
        ]
        return None if status == "REQUESTED" else status

    assert wait_for(ended, "the backfill") == "COMPLETED_SUCCESS"


def test_backfill_and_re_execution_from_the_ui_agree_with_the_command_line(folder, tmp_path):
    write_daily(folder, "ridge", simulate_mast(15))
    # Neither may be read from the folder that the command is started in.
    (tmp_path / ".env").write_text(f"ANEMO_DATA_DIR={tmp_path / 'elsewhere'}")
    (tmp_path / "dagster_webserver.py").write_text("raise SystemExit('imported')")
    with dagster_ui(folder, tmp_path / "ui.log") as url:

        def labels():
            return graphql(url, LABELS)["assetNodeOrError"]

        def runs():
            return graphql(url, RUNS)["runsOrError"]["results"]

        keys = wait_for(lambda: labels()["partitionKeys"], "the sensor to register the files")
        assert len(keys) == 15

        backfill(url, FILE_ASSETS, [keys[9], *keys[11:13], keys[14]])
        files = column(folder, "SELECT DISTINCT file FROM labels ORDER BY file")
        assert files == ["ridge/2024-01-12.csv", "ridge/2024-01-17.csv"]
        assert labels()["partitionStats"] == {"numMaterialized": 4, "numFailed": 0}
        assert [run["status"] for run in runs()] == ["SUCCESS"]

        assert '"labels": 11' in anemo("run", "--json", "--data", folder.root).stdout
        assert labels()["partitionStats"] == {"numMaterialized": 15, "numFailed": 0}

        again = graphql(url, RE_EXECUTE, id=runs()[0]["id"])["launchRunReexecution"]
        assert again == {"__typename": "LaunchRunSuccess"}
        wait_for(lambda: runs()[0]["status"] in ("SUCCESS", "FAILURE"), "the re-execution")
        assert [run["status"] for run in runs()] == ["SUCCESS"] * 3
    assert not re.search(r"(?i)supersed|\.env", (tmp_path / "ui.log").read_text())
