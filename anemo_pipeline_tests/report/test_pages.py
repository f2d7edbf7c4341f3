import re
import shutil
import subprocess
import sys
from datetime import datetime, timedelta
from itertools import product
from xml.etree import ElementTree

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from anemo_pipeline.engine.request import Request
from anemo_pipeline.engine.run import refresh_folder
from anemo_pipeline.report.coverage import site_coverage
from anemo_pipeline.report.drawing.axes import day_number, number_axis, time_axis
from anemo_pipeline.report.drawing.strips import strip
from anemo_pipeline.report.handover import site_handover
from anemo_pipeline.report.history import SiteHistory
from anemo_pipeline.report.html import site_page
from anemo_pipeline.report.key_plot import key_plot
from anemo_pipeline.report.sensor_section import sensor_sections
from anemo_pipeline.report.source import Source
from anemo_pipeline.stages.report import page_name, refresh_reports
from anemo_pipeline.store.database import connect
from anemo_pipeline_tests.browsers import browser_page, needs_chromium
from anemo_pipeline_tests.masts import anemo, make_folder, simulate_mast, write_file
from anemo_pipeline_tests.report.sites import (
    DEAD_FROM,
    ODD_SITE,
    SCRIPT,
    SETTINGS,
    WORN_FROM,
    farm,
    worn_mast,
)


@pytest.fixture(scope="module")
def ridge(faulty):
    with connect(faulty) as connection:
        yield SiteHistory(Source(connection, faulty, "ridge"))


def page_of(folder, site):
    (path,) = folder.reports.glob(f"{site}-*.html")
    return path


def text_of(folder, site):
    return " ".join(re.sub("<[^>]*>", " ", page_of(folder, site).read_text("utf-8")).split())


def drawn(chart):
    return {series.label: series for series in chart.shown}


def test_charts_show_the_injected_loss(ridge):
    dead, worn, *_ = sensor_sections(ridge, ridge.worst_first)
    assert (dead.sensor.name, worn.sensor.name) == ("Spd20mN", "Spd60mS")
    residual = drawn(worn.charts["residual"])
    assert residual["judged degraded"].y == pytest.approx([-5] * 3, abs=0.3)
    assert residual["window"].y == pytest.approx([0] * 4, abs=0.3)
    assert residual["onset"].x[0] == day_number(WORN_FROM)
    ratio = drawn(worn.charts["direction"])
    assert worn.charts["direction"].title == "Ratio to Spd60mN by direction"
    assert np.nanmedian(ratio["baseline"].y) == pytest.approx(1, abs=0.002)
    assert np.nanmedian(ratio["now"].y) == pytest.approx(0.95, abs=0.002)
    # 5 % of 6 to 12 m/s.
    slower, faster = drawn(worn.charts["histogram"])["cluster means"].x[::3]
    assert -0.7 < slower < faster < -0.25
    assert sum(row["share"] for row in worn.weights["sector_ratio"]) == pytest.approx(1, abs=0.01)


def test_failed_cup_shows_no_label_from_before_it_failed(ridge):
    dead, worn, *_ = (
        re.sub("<[^>]*>", " ", section.partition("What each method said")[2])
        for section in site_page(ridge).split('<section class="sensor"')[1:]
    )
    assert "none since it failed" in dead
    assert "healthy" not in dead
    assert "none since it failed" not in worn


def test_means_and_recovery_match_pandas(ridge):
    mast = worn_mast()
    found = {one.sensor.name: one for one in site_coverage(ridge)}
    dead, worn = found["Spd20mN"], found["Spd60mS"]
    assert dead.mean.logged_m_s == pytest.approx(mast["Spd20mN"].mean())
    assert dead.mean.kept_m_s == pytest.approx(mast["Spd20mN"][mast.index < DEAD_FROM].mean())
    true_mean = simulate_mast(35).loc[mast.index, "Spd60mS"].mean()
    bias_pct = 100 * (mast["Spd60mS"].mean() / true_mean - 1)
    assert worn.mean.wear_pct == pytest.approx(bias_pct, abs=0.1)
    # The record holds 29 days of January, two of them empty, and 6 of February.
    assert list(dead.recovery_pct.values()) == pytest.approx([100 * 27 / 31, 100 * 2.5 / 29])
    # Days 12 to 14 of 35, in thousandths.
    assert dead.strip.paths["gap"] == "M343 5H400v14H343z"


def test_rows_that_two_files_hold_count_once_and_the_last_by_name_wins(tmp_path):
    folder = make_folder(tmp_path, SETTINGS)
    mast = simulate_mast(2)
    write_file(folder, "ridge/a.csv", mast)
    mast.loc["2024-01-04", "Spd60mN"] += 1
    write_file(folder, "ridge/b.csv", mast[144:])
    refresh_folder(folder)
    with connect(folder) as connection:
        top, *_ = site_coverage(SiteHistory(Source(connection, folder, "ridge")))
    assert top.mean.logged_m_s == pytest.approx(mast["Spd60mN"].mean())


def test_only_changed_sites_are_redrawn_and_only_our_pages_removed(faulty_copy):
    folder = faulty_copy
    first = refresh_reports(folder)
    assert (first.redrawn, first.problems) == ([ODD_SITE, "ridge"], [])
    refresh_folder(folder)
    again = refresh_reports(folder)
    assert (again.redrawn, again.fingerprint) == ([], first.fingerprint)

    write_file(folder, "ridge/more.csv", simulate_mast(36)[35 * 144 :])
    refresh_folder(folder)
    changed = refresh_reports(folder)
    assert changed.redrawn == ["ridge"]
    assert changed.fingerprint != first.fingerprint

    page_of(folder, "ridge").rename(folder.reports / "mailed.html")
    first.index.unlink()
    assert refresh_reports(folder).redrawn == ["ridge"]

    (folder.reports / "mine-0123abcd.html").write_text("my own")
    shutil.rmtree(folder.raw / "ridge")
    refresh_folder(folder)
    assert refresh_reports(folder).redrawn == []
    left = {path.name for path in folder.reports.iterdir()} - {page_of(folder, "_it*").name}
    assert left == {"index.html", "mailed.html", "mine-0123abcd.html"}
    assert "ridge" not in first.index.read_text("utf-8")


def test_a_page_that_cannot_be_written_costs_no_other_and_is_tried_again(faulty_copy):
    refresh_reports(faulty_copy)
    blocked = page_of(faulty_copy, "_it*")
    shutil.rmtree(faulty_copy.reports)
    blocked.mkdir(parents=True)
    reports = refresh_reports(faulty_copy)
    assert (reports.redrawn, len(reports.problems)) == (["ridge"], 1)
    blocked.rmdir()
    assert refresh_reports(faulty_copy).redrawn == [ODD_SITE]


def test_a_damaged_store_is_not_drawn_as_a_site_without_data(faulty_copy):
    for path in faulty_copy.site_stores.glob("ridge-*/raw_files/*.parquet"):
        path.write_text("{")
    reports = refresh_reports(faulty_copy)
    assert reports.redrawn == [ODD_SITE]
    assert "anemo run" in reports.problems[0]


def test_key_plot_is_kept_so_that_an_unchanged_folder_draws_nothing(faulty_copy):
    refresh_reports(faulty_copy)
    image = ElementTree.fromstring(key_plot(faulty_copy))
    assert {"threshold", "judged degraded"} <= set(image.itertext())
    code = """if True:
        import sys
        from anemo_pipeline.report import key_plot
        from anemo_pipeline.stages import report
        folder = report.DataFolder(sys.argv[1])
        print(report.refresh_reports(folder).redrawn, key_plot.key_plot(folder)[1:4])
        print({"matplotlib", "jinja2", "dagster"} & set(sys.modules))"""
    said = subprocess.check_output([sys.executable, "-c", code, faulty_copy.root], text=True)
    assert said.split() == ["[]", "b'svg'", "set()"]


def test_sites_with_next_to_nothing_get_a_page_that_says_so(tmp_path):
    folder = make_folder(tmp_path, SETTINGS)
    write_file(folder, "one_row/a.csv", simulate_mast(1)[:1])
    write_file(folder, "one_cup/a.csv", simulate_mast(6)[["Spd60mN"]])
    write_file(folder, "all_zero/a.csv", simulate_mast(6) * 0)
    (folder.raw / "empty").mkdir()
    (folder.raw / "empty/cut.csv.gz").write_bytes(b"\x1f\x8b\x08")
    refresh_folder(folder)
    assert refresh_reports(folder).problems == []
    assert key_plot(folder) is None
    assert "too little data to judge" in text_of(folder, "one_row")
    assert "too little data to judge" in text_of(folder, "one_cup")
    assert "Healthy now" not in text_of(folder, "all_zero")
    assert "No measurements have been read. 1 file could not" in text_of(folder, "empty")


def test_farm_page_has_groups_reconstruction_and_power_curves_for_the_worst(tmp_path):
    methods = SETTINGS.replace("paired_difference", "rwssa_aann")
    quick = "[rwssa_aann.models]\nmax_epochs = 3\nsearch.iterations = 0\n"
    folder = make_folder(tmp_path, methods + quick)
    write_file(folder, "farm/scada.csv", farm(13, 15))
    refresh_folder(folder)
    assert refresh_reports(folder).problems == []
    text = text_of(folder, "farm")
    assert re.search(r"T001 has read (9\.[89]|10\.[012]) % low since 2024-01-13", text)
    assert "Group 1" in text
    assert "The 12 of most concern, out of 13. T001" in text
    assert text.count("Power curve") == text.count("Measured and reconstructed speed") == 12


def test_phm_layout_page_goes_by_file(tmp_path):
    made = anemo("simulate", "phm", tmp_path, "--paired-files", 3, "--shear-files", 0)
    assert made.returncode == 0
    folder = make_folder(tmp_path, SETTINGS)
    for path in sorted(folder.raw.glob("**/*Trng*"))[2:]:
        path.unlink()
    refresh_folder(folder)
    shown = anemo("report", "--data", folder.root)
    assert (shown.returncode, shown.stdout.strip()) == (0, str(folder.reports / "index.html"))
    text = text_of(folder, "phm")
    assert "of 5 PHM-layout files" in text
    assert text.count("Residual by file") == 2
    assert "Data recovery" not in text


def test_report_before_any_run_says_what_to_do_and_makes_nothing(tmp_path):
    shown = anemo("report", "--data", tmp_path / "typo")
    assert (shown.returncode, list(tmp_path.iterdir())) == (2, [])
    assert "anemo run" in shown.stderr


@given(st.lists(st.none() | st.floats(-1e6, 1e6) | st.just(float("nan"))))
def test_number_axis_holds_its_values_with_few_ticks(values):
    axis = number_axis(values, "")
    slack = 1e-9 * (axis.high - axis.low)
    assert 2 <= len(axis.ticks) <= 9
    assert all(axis.low - slack <= v <= axis.high + slack for v in values if v and v == v)


@given(st.floats(0, 40 * 365))
def test_time_axis_has_few_ticks(days):
    start = datetime(2020, 2, 29, 13, 10)
    assert 2 <= len(time_axis(start, start + timedelta(days=days)).ticks) <= 10


def test_a_strip_is_bounded_however_many_stretches_it_has():
    stretches = [("icing", start, start + 1e-5) for start in np.linspace(0, 1, 20_000)]
    assert strip("", stretches, number_axis([0, 1], "")).paths == {"icing": "M0 0H1000v4H0z"}


@needs_chromium
def test_pages_open_offline_and_names_stay_text(faulty_copy):
    index = refresh_reports(faulty_copy).index
    with browser_page(faulty_copy.reports.as_uri()) as (page, refused):
        complaints, requests = [], []
        for event in ("console", "pageerror", "dialog"):
            page.on(event, lambda complaint: complaints.append(complaint))
        page.on("request", lambda request: requests.append(request.url))
        page.goto(index.as_uri())
        listed = page.locator("table").first.locator("tbody th").all_inner_texts()
        assert listed == ["=1+1", "Spd20mN", "Spd60mS", SCRIPT]
        assert page.locator("script").count() == 0
        page.get_by_role("link", name=ODD_SITE).first.click()
        assert page.locator("h1").inner_text() == ODD_SITE
        assert page.locator("h3", has_text=SCRIPT).is_visible()
        assert page.locator("script").count() == 0
        assert page.evaluate("document.body.scrollWidth <= document.body.clientWidth")
    assert (complaints, refused) == ([], [])
    assert requests == [index.as_uri(), page_of(faulty_copy, "_it*").as_uri()]


@needs_chromium
def test_pages_fit_a_phone_and_every_link_lands(faulty_copy):
    index = refresh_reports(faulty_copy).index
    with browser_page(faulty_copy.reports.as_uri()) as (page, _):
        for path, width in product(faulty_copy.reports.glob("*.html"), (390, 768)):
            page.set_viewport_size({"width": width, "height": 800})
            page.goto(path.as_uri())
            page.evaluate("document.querySelectorAll('details').forEach(one => one.open = true)")
            assert page.evaluate("document.documentElement.scrollWidth") <= width, path.name
            for link in page.locator("a[href^='#']").all():
                assert page.locator(link.get_attribute("href")).count() == 1
        page.goto(index.as_uri())
        page.get_by_role("link", name="Spd60mS").click()
        assert page.locator(":target h3").inner_text().startswith("Spd60mS")
        parts = page.locator(".contents a").all_inner_texts()
        assert parts[:3] == ["Sensors now", "The station", "Mean wind speed"]
        assert not page.locator(".opinions").first.is_visible()


def test_a_site_that_cannot_be_scored_says_so_until_it_is_mended(faulty_copy):
    def pages(*request):
        refresh_folder(folder, *request)
        assert refresh_reports(folder).problems == []
        index = (folder.reports / "index.html").read_text("utf-8")
        return text_of(folder, "ridge"), text_of(folder, "new"), index

    folder = faulty_copy
    write_file(folder, "new/a.csv", simulate_mast(1))
    wrong = [folder.site_settings_file(site) for site in ("ridge", "new")]
    for path in wrong:
        path.write_text("no_such_setting = 1")
    ridge, new, index = pages()
    assert all("could not score this site" in one for one in (ridge, new, index))
    assert all("no_such_setting" in one for one in (ridge, new, index))
    assert re.search(r"made on \d{4}-\d\d-\d\d \d\d:\d\d UTC", ridge)
    assert "Healthy now" not in ridge
    assert "0 files" not in new
    assert "not scored" in index
    assert pages(Request("labels", frozenset({f"{ODD_SITE}/all.csv"})))[0] == ridge
    for path in wrong:
        path.unlink()
    assert not any("could not score" in one for one in pages())


def test_ice_on_several_sensors_at_once_is_one_stretch(faulty):
    spans = """CREATE TEMP VIEW flagged_spans AS
        SELECT 'ridge' AS site, NULL AS file, sensor, reason,
            TIMESTAMP '2024-01-05' + to_hours(first) AS start_time,
            TIMESTAMP '2024-01-05' + to_hours(last) AS end_time
        FROM (VALUES ('a', 'icing', 0, 9), ('b', 'icing', 1, 3), ('c', 'icing', 5, 12),
            ('a', 'icing', 24, 26), ('b', 'failed', 2, 8), ('c', 'failed', 3, 4)
        ) AS listed(sensor, reason, first, last)"""
    with connect(faulty) as connection:
        site = SiteHistory(Source(connection, faulty, "ridge"))
        connection.execute(spans)
        handover = site_handover(site)
    lines, totals = handover.exclusions, handover.by_reason
    assert [(one["reason"], one["sensors"], one["end_time"].hour) for one in lines] == [
        ("icing", ["a", "b", "c"], 12),
        ("failed", ["b"], 8),
        ("icing", ["a"], 2),
        ("failed", ["c"], 4),
    ]
    assert [(one["reason"], one["stretches"], one["hours"]) for one in totals] == [
        ("icing", 2, 9 + 2 + 7 + 2),
        ("failed", 2, 6 + 1),
    ]


def test_processes_draw_the_same_pages_and_tell_of_one_that_failed(faulty_copy, monkeypatch):
    folder = faulty_copy
    refresh_reports(folder)
    ridge, odd = (folder.reports / page_name(folder, s) for s in ("ridge", ODD_SITE))
    drawn_alone = ridge.read_text()
    shutil.rmtree(folder.reports)
    shutil.rmtree(folder.daily_totals)
    odd.mkdir(parents=True)
    with folder.settings_file.open("a") as settings:
        settings.write("\n[workers]\nprocesses = 2\n")
    monkeypatch.setattr("anemo_pipeline.stages.report.PAGES_WORTH_A_PROCESS", 1)
    # New processes import their own copy, so only this one is kept from drawing.
    monkeypatch.setattr("anemo_pipeline.report.html.site_page", None)
    reports = refresh_reports(folder)
    assert ridge.read_text() == drawn_alone
    assert reports.redrawn == ["ridge"]
    (problem,) = reports.problems
    assert problem.startswith(f"{ODD_SITE}: its page could not be written")
