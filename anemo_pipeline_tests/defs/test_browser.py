"""The real Dagster UI, clicked as a user would. Screenshots are left in the test's tmp_path."""

from anemo_pipeline_tests.browsers import browser_page, needs_chromium
from anemo_pipeline_tests.masts import column, rows, scaled, simulate_mast, write_file
from anemo_pipeline_tests.servers import dagster_ui, graphql, wait_for

LABELS = """{ assetNodeOrError(assetKey: {path: ["labels"]}) {
  ... on AssetNode { partitionKeys partitionStats { numMaterialized numFailed } }
} }"""
REPORTS = """{ assetNodeOrError(assetKey: {path: ["report"]}) {
  ... on AssetNode { assetMaterializations { runId } }
} }"""
STATUSES = "{ runsOrError { ... on Runs { results { status } } } }"


@needs_chromium
def test_materialize_all_ends_in_labels_and_shows_the_key_plot(folder, tmp_path):
    """Slow: Dagster makes four runs of this, and starts each at its next look, every 30 s."""
    mast = scaled(simulate_mast(20), "Spd60mS", 0.95, 10)
    files = ["ridge/0.csv", "ridge/1.csv"]
    for number, file in enumerate(files):
        write_file(folder, file, mast[number * 1440 : (number + 1) * 1440])
    with dagster_ui(folder, tmp_path / "ui.log") as url, browser_page(f"{url}/") as (page, _):

        def asset(query):
            runs = graphql(url, STATUSES)["runsOrError"]["results"]
            assert {"status": "FAILURE"} not in runs
            return graphql(url, query)["assetNodeOrError"]

        wait_for(lambda: asset(LABELS)["partitionKeys"], "the sensor to register the files")
        # Dagster may greet a first visitor with a dialog.
        page.add_locator_handler(page.get_by_role("button", name="Skip"), lambda skip: skip.click())
        page.goto(f"{url}/asset-groups")
        page.get_by_role("button", name="Materialize all").click()
        dialog = page.get_by_role("dialog")
        dialog.get_by_role("button", name="All", exact=True).click()
        dialog.get_by_role("button", name="Launch").click()
        page.get_by_text("Created backfill").wait_for()
        page.screenshot(path=tmp_path / "graph.png")
        # The open graph keeps the server busy with questions.
        page.goto("about:blank")

        done = {"numMaterialized": 2, "numFailed": 0}
        wait_for(lambda: asset(LABELS)["partitionStats"] == done, "the labels", patience_s=480)
        wait_for(lambda: asset(REPORTS)["assetMaterializations"], "the report")
        page.goto(f"{url}/assets/report?view=events")
        page.get_by_text("Reads 5.0 % low").first.wait_for()
        page.get_by_role("row").filter(has_text="key plot").last.get_by_text("Markdown").click()
        plot = page.locator('img[src^="data:image/svg+xml"]')
        assert plot.evaluate("image => image.decode().then(() => image.naturalWidth)") == 900
        page.screenshot(path=tmp_path / "materialization.png")
    assert column(folder, "SELECT DISTINCT file FROM labels ORDER BY file") == files
    assert rows(folder, "SELECT sensor, kind FROM episodes") == [("Spd60mS", "degraded")]
