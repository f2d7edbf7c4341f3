"""How fast the review page draws three years of ten simulated sensors, in headless Chromium.

python -m benchmarks.review_page [--data DIR]
"""

import os
import tempfile
from pathlib import Path
from statistics import median
from typing import Annotated

import pandas as pd
import typer
from playwright.sync_api import Page

from anemo_pipeline.engine.run import refresh_folder
from anemo_pipeline.store.folder import DataFolder
from anemo_pipeline_tests.browsers import browser_page
from anemo_pipeline_tests.masts import make_folder, simulate_mast, write_file
from anemo_pipeline_tests.review.scene import reviewing

_CUPS = [f"Spd{height}m{boom}" for height in (100, 80, 60, 40, 20) for boom in "NS"]
_SPIKES_EACH = 10
# Notes the page's clock whenever a drawing has reached the screen.
_WATCH = """
window.drawn = [];
addEventListener("keydown", (event) => { window.pressed = event.timeStamp; }, true);
new MutationObserver((changes) => {
  if (changes.some(({ target }) => target.id === "chart" && target.ariaBusy === "false"))
    requestAnimationFrame(() => setTimeout(() => drawn.push(performance.now())));
}).observe(document, { subtree: true, attributeFilter: ["aria-busy"] });
"""
_SPIKES_DRAWN = """Bokeh.documents[0].roots()[0].renderers.at(-1).data_source.data.y
    .flatMap((line) => [...line]).filter((speed) => speed > 25).length"""


def main(
    data: Annotated[Path | None, typer.Option(help="Keep the scored mast here.")] = None,
    repeats: int = 3,
) -> None:
    with tempfile.TemporaryDirectory() as scratch:
        folder = _scored(data or Path(scratch))
        rounds = [_round(folder) for _ in range(repeats)]
    zooms = [seconds for _, own, _ in rounds for seconds in own]
    draws, spikes = [first for first, *_ in rounds], min(count for *_, count in rounds)
    print("| measure | median, s | slowest, s |\n|---|--:|--:|")
    print(f"| from opening the page to the whole record | {median(draws):.2f} | {max(draws):.2f} |")
    print(f"| a zoom, of {len(zooms)} | {median(zooms):.2f} | {max(zooms):.2f} |")
    print(f"\nSpikes of one row in the whole record: {spikes} of {_SPIKES_EACH * len(_CUPS)}.")
    print(f"Load {os.getloadavg()[0]:.1f} on {os.cpu_count()} cores.")


def _scored(root: Path) -> DataFolder:
    """Ten cups, a vane and a thermometer, in monthly files."""
    folder = make_folder(root, "methods = []\nquiet_after_days = 0\n")
    if not folder.database.is_file():
        mast = simulate_mast(3 * 365)
        cups = pd.DataFrame(
            {name: simulate_mast(3 * 365, seed)["Spd60mN"] for seed, name in enumerate(_CUPS)}
        )
        cups = 0.1 * cups.add(9 * mast["Spd60mN"], axis=0)
        for place in range(len(_CUPS)):
            cups.iloc[1000 + 777 * place :: len(cups) // _SPIKES_EACH, place] = 30
        rows = cups.round(2).join(mast[["Dir58m", "T2m"]])
        for month, part in rows.groupby(rows.index.to_period("M")):
            write_file(folder, f"ridge/{month}.csv", part)
    refresh_folder(folder)
    return folder


def _round(folder: DataFolder) -> tuple[float, list[float], int]:
    """A new server and a new browser, so that the first drawing finds nothing cached."""
    with reviewing(folder, "--no-run") as url, browser_page(url) as (page, _):
        page.add_init_script(_WATCH)
        # Until the browser itself has finished starting.
        page.wait_for_timeout(5000)
        page.goto(url)
        page.wait_for_function("() => drawn.length")
        first, spikes = page.evaluate("drawn[0]") / 1000, page.evaluate(_SPIKES_DRAWN)
        # From three years to an hour, and back.
        return first, [_seconds_after(page, key) for key in "+" * 10 + "-" * 10], spikes


def _seconds_after(page: Page, key: str) -> float:
    page.wait_for_timeout(300)
    before = page.evaluate("drawn.length")
    page.keyboard.press(key)
    page.wait_for_function("(before) => drawn.length > before", arg=before, polling=100)
    return float(page.evaluate("drawn.at(-1) - pressed") / 1000)


if __name__ == "__main__":
    typer.run(main)
