"""Fill the pages' templates. Everything is escaped, so users' names stay text."""

import re
from functools import cache

import duckdb
import jinja2

from anemo_pipeline.phrases import counted, first_few
from anemo_pipeline.report import wording
from anemo_pipeline.report.attention import MOST_SITES, attention
from anemo_pipeline.report.bearing_chart import rising_friction
from anemo_pipeline.report.coverage import site_coverage
from anemo_pipeline.report.drawing.chart import STATUS_COLOURS
from anemo_pipeline.report.drawing.strips import STRIP_WIDTH
from anemo_pipeline.report.drawing.svg import Frame, series_path
from anemo_pipeline.report.events.section import event_sections
from anemo_pipeline.report.farm_picture import SHADES, turbine_row
from anemo_pipeline.report.handover import site_handover
from anemo_pipeline.report.history import FAULTS, SiteHistory, in_natural_order
from anemo_pipeline.report.mast import lay_out_mast
from anemo_pipeline.report.sensor_section import SensorSection, sensor_sections
from anemo_pipeline.report.source import fetch, stored_query
from anemo_pipeline.report.work_list import VISITS, turbines_of, work_list
from anemo_pipeline.store.fingerprints import fingerprint

# These keep a farm's page small enough to mail.
_MOST_SECTIONS = 12
_MOST_ROWS = 100
_MOST_DECISIONS = 1000


def site_page(
    site: SiteHistory, sections: list[SensorSection] | None = None, in_fleet: bool = True
) -> str:
    """`sections` saves the work of making them, for a caller that has them already."""
    jobs = work_list(site)
    first = [job.sensor for job in jobs[:VISITS] if job.sensor in site.worst_first]
    worst = [*first, *(one for one in site.worst_first if one not in first)]
    sections = sections or sensor_sections(site, worst[:_MOST_SECTIONS])
    source = site.source
    faults = [episode for sensor in site.sensors for episode in sensor.faults]
    bad_files = [
        verdict
        for sensor in site.sensors
        for verdict in sensor.verdicts
        if verdict["standalone"] and verdict["status"] in FAULTS
    ]
    (about_site,) = source.table("sites")
    page = render(
        "site",
        name=source.site,
        site=site,
        about_site=about_site,
        files=site.files,
        mast=lay_out_mast([one for one in site.sensors if not one.standalone]),
        coverage=site_coverage(site),
        handover=site_handover(site),
        faults=sorted(
            faults, key=lambda one: (not one["end_time"], one["start_time"]), reverse=True
        ),
        bad_files=sorted(bad_files, key=lambda verdict: in_natural_order(verdict["file"])),
        events=event_sections(site),
        station_faults=source.table(
            "station_faults", "end_time IS NOT NULL, start_time DESC, channel"
        ),
        sections=sections[:_MOST_SECTIONS],
        jobs=jobs,
        rising=rising_friction(site),
        turbines=[turbine_row(one) for one in turbines_of(site)],
        in_fleet=in_fleet,
    )
    return _with_contents(page)


def _with_contents(page: str) -> str:
    """From the headings that the page has. Users' text is escaped, so it holds none."""
    links: list[str] = []

    def marked(heading: re.Match[str]) -> str:
        links.append(f'<a href="#part-{len(links) + 1}">{heading[1]}</a>')
        return f'<span id="part-{len(links)}"></span>{heading[0]}'

    page = re.sub("<h2[^>]*>(.*?)</h2>", marked, page)
    contents = f'<nav class="contents" aria-label="Contents">{" ".join(links)}</nav>'
    return page.replace("<!-- contents -->", contents if len(links) > 1 else "")


def anchor(sensor: str) -> str:
    return f"sensor-{fingerprint(sensor)[:8]}"


def fleet_page(connection: duckdb.DuckDBPyConnection, pages: dict[str, str]) -> str:
    """`pages` holds each site's file name."""
    return render(
        "fleet",
        pages=pages,
        attention=attention(connection),
        most_sites=MOST_SITES,
        sites=fetch(connection, stored_query("fleet_sites")),
        faulty=fetch(connection, stored_query("faulty_sensors")),
        rejected=fetch(connection, "FROM files WHERE status = 'rejected' ORDER BY site, file"),
    )


def render(template: str, **values: object) -> str:
    return _environment().get_template(f"{template}.html").render(values)


@cache
def _environment() -> jinja2.Environment:
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("anemo_pipeline.report"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    spellings = (
        *(wording.status_words, wording.moment, wording.number, counted, anchor),
        *(wording.duration, wording.size, wording.interval, wording.shape_words, first_few),
    )
    environment.filters |= {spell.__name__: spell for spell in spellings}
    environment.globals |= {
        "Frame": Frame,
        "series_path": series_path,
        "FAULTS": FAULTS,
        "MOST_ROWS": _MOST_ROWS,
        "MOST_DECISIONS": _MOST_DECISIONS,
        "SHADES": SHADES,
        "VISITS": VISITS,
        "STATUS_COLOURS": STATUS_COLOURS,
        "STRIP_WIDTH": STRIP_WIDTH,
    }
    return environment
