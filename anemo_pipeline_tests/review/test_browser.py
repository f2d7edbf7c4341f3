"""From findings to a reviewed export, in a real browser."""

import pandas as pd
from playwright.sync_api import expect

from anemo_pipeline.report.exports.tables import export_relation
from anemo_pipeline_tests.browsers import browser_page, needs_chromium
from anemo_pipeline_tests.masts import decide, rows
from anemo_pipeline_tests.report.sites import ODD_SITE, SCRIPT, odd_mast
from anemo_pipeline_tests.review.scene import decided, ms, reviewing
from anemo_pipeline_tests.servers import wait_for

pytestmark = needs_chromium
# The limit only keeps a broken test from hanging.
expect.set_options(timeout=120_000)
SPEED_PANEL = "Bokeh.documents[0].roots()[0]"
# One paint is asked for within a frame of the last, and another before that one's timer has run.
CROWDED_PAINTS = f"""() => {{
    const view = Bokeh.index.find_one({SPEED_PANEL}), now = Date.now;
    for (const clock of [() => 0, () => now() + 1000]) {{
        Date.now = clock;
        view.request_paint();
    }}
    Date.now = now;
}}"""
NOTE = '<img src=x onerror="alert(1)">, climbed'


def opened(page, url, site):
    """Returns a list that gathers the page's errors and dialogs."""
    mishaps = []
    page.on("pageerror", mishaps.append)
    page.on("dialog", mishaps.append)
    page.goto(url)
    page.select_option("#filter", site)
    expect(page.locator("#queue small").first).to_have_text(site)
    settled(page)
    return mishaps


def settled(page):
    page.wait_for_selector("#chart[aria-busy=false]")


def press(page, *keys, until):
    for key in keys:
        page.keyboard.press(key)
    expect(page.locator("main")).to_contain_text(until)
    page.wait_for_selector("body:not([aria-busy=true])")
    settled(page)


def shown_range(page):
    return page.evaluate(f"['start', 'end'].map((end) => {SPEED_PANEL}.x_range[end])")


def point_at(page, time):
    """On the screen, where the plotting library itself has drawn this time."""
    view = f"Bokeh.index.find_one({SPEED_PANEL})"
    box = page.locator("#chart").bounding_box()
    return box["x"] + page.evaluate(f"{view}.frame.x_scale.compute({ms(time)})"), box["y"] + 40


def drag(page, start, end):
    page.mouse.move(*point_at(page, start))
    page.mouse.down()
    page.mouse.move(*point_at(page, end), steps=2)
    page.mouse.up()


def typed_times(page):
    return [pd.Timestamp(page.input_value(field)).round("6h") for field in ("#start", "#end")]


def test_decisions_from_two_tabs_and_an_editor_reach_the_export(troubled, tmp_path):
    with reviewing(troubled) as url, browser_page(url) as (page, refused):
        mishaps = opened(page, url, "ridge")
        other = page.context.new_page()
        mishaps_of_other = opened(other, url, "ridge")

        # A run follows an edit by hand. It fails, and is tried again.
        troubled.raw.rename(troubled.root / "away")
        decide(troubled)
        expect(page.locator("#problems")).to_contain_text("The run failed.")
        (troubled.root / "away").rename(troubled.raw)
        page.click("#retry")
        expect(page.locator("#retry")).to_be_hidden()

        # By keyboard alone: a slip that is undone, a dismissal, and a start moved back by a day.
        press(page, "c", until="Confirmed Spd20mN: failed.")
        press(page, "u", until="Undone.")
        assert decided(troubled) == []
        press(page, "d", until="Spd60mS: degraded, 4.0 % low.")
        press(page, "t", "PageDown", "Escape", "n", until="if confirmed")
        page.keyboard.type(NOTE)
        press(page, "Enter", "c", until="Confirmed Spd60mS: degraded")

        decide(troubled, "T2m,2024-01-04,2024-01-05,exclude,by hand")
        # The other tab drags over a stretch, and then drags its end.
        other.select_option("#sensor", "Spd40mN")
        other.keyboard.press("a")
        wait_for(lambda: shown_range(other)[0] == ms("2024-01-03"), "the whole record")
        settled(other)
        drag(other, "2024-01-14", "2024-01-16")
        drag(other, "2024-01-16", "2024-01-18")
        assert typed_times(other) == [pd.Timestamp("2024-01-14"), pd.Timestamp("2024-01-18")]
        press(other, "e", "x", until="Excluded all sensors, 2024-01-1")
        for tab in (page, other):
            expect(tab.locator("#decisions li")).to_have_count(4)
            expect(tab.locator("#decisions")).to_contain_text(NOTE)
        assert (mishaps, mishaps_of_other, refused) == ([], [], [])

    # The server has been stopped as by Ctrl+C, and has applied them first.
    marks = """SELECT sensor, start_time::DATE::TEXT, confirmed, dismissed FROM episodes
        WHERE site = 'ridge' AND kind <> 'icing' ORDER BY sensor"""
    assert rows(troubled, marks) == [
        ("Spd20mN", "2024-02-29", False, True),
        ("Spd60mS", "2024-01-22", True, False),
    ]
    export_relation(troubled, "exclusions", "ridge", tmp_path / "out.csv", parquet=False)
    ours = pd.read_csv(tmp_path / "out.csv", keep_default_na=False).query("made_by == 'analyst'")
    assert ours[["sensor", "note"]].to_numpy().tolist() == [
        ["T2m", "by hand"],
        ["", ""],
        ["Spd60mS", f"[degraded, 4.0 % low, found from 2024-01-23 00:00] {NOTE}"],
    ]


def test_names_stay_text_and_the_chart_zooms_to_an_hour(troubled):
    with reviewing(troubled, "--no-run") as url, browser_page(url) as (page, refused):
        mishaps = opened(page, url, ODD_SITE)
        press(page, "j", until=f"{SCRIPT} / the ensemble's estimate")
        page.evaluate(CROWDED_PAINTS)
        for _ in range(6):
            page.keyboard.press("+")
        press(page, "t", until="if confirmed")
        page.keyboard.type("2024-02-30")
        press(page, "Enter", "c", until='Write "2024-02-30" as')
        first, last = shown_range(page)
        assert last - first == 3_600_000
        time = pd.Timestamp((first + last) / 2, unit="ms").round("10min")
        page.mouse.move(*point_at(page, time))
        speed = odd_mast()[0].loc[time, SCRIPT]
        expect(page.locator("#readout")).to_contain_text(f"{time:%F %R} · {SCRIPT} {speed:g} ·")
        assert (mishaps, refused, (troubled.root / "review").exists()) == ([], [], False)


def test_quick_hands_decide_only_what_was_seen_and_lose_no_letter(troubled):
    def words():
        return [line.split(",")[3] for line in decided(troubled)]

    with reviewing(troubled, "--no-run") as url, browser_page(url) as (page, _):
        page.set_viewport_size({"width": 500, "height": 900})
        mishaps = opened(page, url, "ridge")
        assert page.locator("#chart").bounding_box()["width"] > 440
        assert page.evaluate("document.documentElement.scrollWidth") <= 500

        # The second click of a slow double click comes when the next finding is there.
        dismiss = page.locator("[data-key=d]")
        dismiss.click()
        press(page, until="Dismissed Spd20mN")
        dismiss.dispatch_event("click", {"detail": 2})
        press(page, "u", until="Undone.")
        assert words() == []
        page.locator("[data-key=x]").dblclick()
        press(page, until="Excluded Spd20mN")
        press(page, "u", until="Undone.")
        assert words() == []

        # The server answers only once all has been typed.
        held = []
        page.route("**/api/decide", lambda route: held.append(route))
        page.keyboard.type("ccnafter c")
        page.keyboard.press("Escape")
        wait_for(lambda: page.evaluate("1") and held, "the decision")
        page.unroute("**/api/decide")
        press(page, until="Confirmed Spd20mN")
        expect(page.locator("#note")).to_have_value("after c")
        assert words() == ["confirm"]
        page.keyboard.type("kjnafter j")
        page.fill("#start", "2024-01-24 00:00:00")

        # A decision from elsewhere is not overruled unseen, and the note is still there.
        decide(troubled, "Spd60mS,2024-01-23,,dismiss,[degraded] by hand")
        expect(page.locator("#decisions")).to_contain_text("by hand")
        press(page, "Escape", "c", until="It was changed meanwhile")
        expect(page.locator("#note")).to_have_value("after j")
        page.fill("#start", "2024-01-24 00:00:00")
        press(page, "Escape", "c", until="Confirmed Spd60mS")
        assert decided(troubled)[1].startswith("Spd60mS,2024-01-24 00:00,,confirm,")
        assert decided(troubled)[1].endswith('] after j"')
        assert mishaps == []
