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


def test_backfill_from_the_ui_reaches_sql_and_the_command_line_sees_it(folder, tmp_path):
    write_daily(folder, "ridge", simulate_mast(15))
    with dagster_ui(folder, tmp_path / "ui.log") as url:

        def labels():
            return graphql(url, LABELS)["assetNodeOrError"]

        keys = wait_for(lambda: labels()["partitionKeys"], "the sensor to register the files")
        assert len(keys) == 15

        backfill(url, FILE_ASSETS, keys[8:])
        files = column(folder, "SELECT DISTINCT file FROM labels ORDER BY file")
        assert files == ["ridge/2024-01-12.csv", "ridge/2024-01-17.csv"]
        assert labels()["partitionStats"] == {"numMaterialized": 7, "numFailed": 0}

        assert '"labels": 8' in anemo("run", "--json", "--data", folder.root).stdout
        assert labels()["partitionStats"] == {"numMaterialized": 15, "numFailed": 0}
