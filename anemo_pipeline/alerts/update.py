"""Raise the notices that a run's results call for, and deliver those that are waiting."""

import logging
from collections.abc import Callable, Collection, Sequence
from datetime import datetime, timedelta

from anemo_pipeline.alerts import episodes, events, station
from anemo_pipeline.alerts.journal import (
    Journal,
    Notice,
    Told,
    Trouble,
    load_journal,
    read_alerts,
    save_journal,
)
from anemo_pipeline.decisions.effects import from_rows
from anemo_pipeline.errors import AnemoError
from anemo_pipeline.phrases import first_few
from anemo_pipeline.settings import AlertSettings
from anemo_pipeline.store.folder import DataFolder
from anemo_pipeline.store.manifest import SiteState
from anemo_pipeline.store.site_store import read_relation
from anemo_pipeline.store.tables.window_values import Row

# More notices than this for one site in one run are a backlog, and become a summary.
_MOST_NOTICES = 10
# What an upgrade finds in the record is history if it ended longer ago than this.
_RECENT = timedelta(days=10)


def update_alerts(
    folder: DataFolder,
    states: Sequence[SiteState],
    quiet_sites: Collection[str],
    settings: AlertSettings,
) -> list[Notice]:
    """All notices, this run's included. Needs the folder's lock, and never fails the run."""
    try:
        journal = load_journal(folder)
        # Saved before anything is sent, so that a crash cannot raise a notice twice.
        if _raise_notices(folder, journal, states, quiet_sites, bool(settings.webhook_url)):
            save_journal(folder, journal)
        pending = [notice for notice in journal.notices if notice.delivery == "pending"]
        if pending and settings.webhook_url:
            from anemo_pipeline.alerts.webhook import deliver

            deliver(pending, settings)
            save_journal(folder, journal)
    except (OSError, AnemoError) as error:
        logging.getLogger(__name__).warning("Alerts wait for the next run: %s", error)
        return read_alerts(folder)
    return journal.notices


def _raise_notices(
    folder: DataFolder,
    journal: Journal,
    states: Sequence[SiteState],
    quiet_sites: Collection[str],
    to_send: bool,
) -> bool:
    """Returns whether the journal has changed."""
    before, journal.sites = journal.sites, {}
    for state in states:
        told = before.get(state.site) or Told()
        notices, journal.sites[state.site] = _news(folder, state, told, state.site in quiet_sites)
        for notice in notices:
            notice.delivery = "pending" if to_send else "no_webhook"
        journal.notices += notices
    return journal.sites != before


def _news(
    folder: DataFolder, state: SiteState, told: Told, quiet: bool
) -> tuple[list[Notice], Told]:
    site = state.site
    last_time = datetime(1970, 1, 1) + timedelta(seconds=state.last_second or 0)
    notices: list[Notice] = []
    now = told.model_copy()
    if state.digest != told.digest:

        def rows(relation: str) -> list[Row]:
            return list(read_relation(folder, [state], relation).to_pylist())

        notices, now = news_of_findings(site, rows, told, last_time)
        is_hole = any(
            one.kind == "no_data" and one not in (told.station or ()) for one in now.station or ()
        )
        if told.quiet and not quiet and not is_hole:
            said = f"{site}: The logger sends again, and no data are lost."
            notices.append(Notice(site=site, kind="station_fault_ended", message=said))
    notices += [
        Notice(site=site, kind="file_rejected", file=file, message=state.rejected[file])
        for file in sorted(state.rejected.keys() - set(told.rejected))
    ]
    silence = f"The logger has gone quiet: no data since {last_time:%Y-%m-%d %H:%M}."
    if quiet and not told.quiet:
        notices.append(Notice(site=site, kind="logger_quiet", message=f"{site}: {silence}"))
    first_load = "windows" in state.tables and not told.introduced
    if first_load or len(notices) > _MOST_NOTICES:
        opening = "First results." if first_load else f"{len(notices)} changes in one run."
        summary = " ".join([opening, *_summary(state, now), *([silence] * quiet)])
        notices = [Notice(site=site, kind="summary", message=f"{site or 'raw'}: {summary}")]
    now.digest, now.introduced = state.digest, told.introduced or first_load
    now.rejected, now.quiet = sorted(state.rejected), quiet
    return notices, now


def news_of_findings(
    site: str, rows: Callable[[str], list[Row]], told: Told, last_time: datetime
) -> tuple[list[Notice], Told]:
    """The notices, and what has then been told. `rows` gives the site's part of a relation."""

    def is_no_news(one: Trouble) -> bool:
        history = told.station is None and one.until < last_time - _RECENT
        return history or state_of(one) != "open"

    faults = episodes.troubles_of(rows("episodes"), last_time)
    found = events.apart_from(faults, episodes.troubles_of(rows("events"), last_time))
    in_station = station.troubles_of(rows("station_faults"), last_time)
    all_found = [*faults, *found, *in_station]
    state_of = episodes.states(from_rows(rows("decisions")), all_found, last_time)
    verdicts = rows("verdicts") if any(one.lasts for one in told.troubles) else []
    is_over = episodes.recovery_test(verdicts, last_time)
    of_episodes, troubles = episodes.compare(site, told.troubles, faults, is_over, is_no_news)
    of_events, told_events = events.compare(site, told.events or [], found, is_no_news)
    # A dismissed fault is forgotten, so that it is news if it comes back.
    standing = [one for one in troubles if state_of(one) not in ("dismissed", "kept")]
    of_station, told_station = station.compare(site, told.station or [], in_station, is_no_news)
    now = told.model_copy(
        update={"troubles": standing, "events": told_events, "station": told_station}
    )
    return of_station + of_events + of_episodes, now


def _summary(state: SiteState, told: Told) -> list[str]:
    troubles, happened = told.troubles, told.events
    lasting = [
        f"{one.sensor} {one.kind} since {one.start:%Y-%m-%d}" for one in troubles if one.lasts
    ]
    past = len(troubles) - len(lasting) + sum(not one.lasts for one in told.station or ())
    lasting += [
        f"{station.describe(one, [one.sensor])} since {one.start:%Y-%m-%d}"
        for one in told.station or ()
        if one.lasts
    ]
    said = [
        f"Faults that last: {first_few(lasting)}." if lasting else "No lasting fault was found."
    ]
    if past:
        said.append(f"Past faults: {past}.")
    if happened:
        said.append(f"Events: {first_few(list(dict.fromkeys(map(events.describe, happened))))}.")
    if state.rejected:
        said.append(f"Rejected files: {first_few(sorted(state.rejected))}.")
    return said
