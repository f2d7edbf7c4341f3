"""The one picture that the Dagster UI shows: the residual of the anemometer of most concern."""

import re

from anemo_pipeline.report import VERSION
from anemo_pipeline.report.history import SiteHistory
from anemo_pipeline.report.residual_chart import residual_chart
from anemo_pipeline.report.source import Source
from anemo_pipeline.store.atomic import write_atomically
from anemo_pipeline.store.database import connect
from anemo_pipeline.store.fingerprints import fingerprint
from anemo_pipeline.store.folder import DataFolder

# A degraded sensor comes first: that fault is the one that takes a plot to see.
_SUBJECT = """
    SELECT site, sensor, digest
    FROM sensor_health JOIN _site_digests USING (site)
    SEMI JOIN (FROM labels WHERE figure_of_merit IS NOT NULL) USING (site, sensor)
    ORDER BY dismissed, list_position(['degraded', 'failed'], status) NULLS LAST,
        abs(loss_pct) DESC NULLS LAST, site, sensor
    LIMIT 1"""


def key_plot(folder: DataFolder) -> bytes | None:
    """An SVG, or None where nothing has been judged. It is kept until its site changes."""
    with connect(folder) as connection:
        subject = connection.execute(_SUBJECT).fetchone()
        if subject is None:
            return None
        kept, key = folder.store / "key_plot", fingerprint(VERSION, subject).encode()
        if kept.is_file() and (content := kept.read_bytes()).startswith(key):
            return content.removeprefix(key)
        site = SiteHistory(Source(connection, folder, subject[0]))
        chart = residual_chart(site, next(one for one in site.sensors if one.name == subject[1]))
    if chart is None:
        return None
    from anemo_pipeline.report.html import render

    text = render("key_plot", chart=chart, subject=", ".join(subject[:2]))
    # XML allows no control character, even escaped.
    svg = re.sub(r"[\x00-\x1f]", " ", text).encode()
    with folder.writing():
        write_atomically(kept, key + svg)
    return svg
