"""Run a site's ensemble in a second process, while this one sees to the other methods.

The ensemble takes its windows in order, so it cannot be shared among processes as they can.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from itertools import chain

from anemo_pipeline.engine.discovery import SiteFiles
from anemo_pipeline.engine.ensemble import EnsembleScorer
from anemo_pipeline.engine.request import Request
from anemo_pipeline.processes import in_another_process, one_thread
from anemo_pipeline.stages.shared import Batch, StoredSite
from anemo_pipeline.store.folder import DataFolder
from anemo_pipeline.store.manifest import Output, windows_key
from anemo_pipeline.store.site_store import SiteStore

# New windows times anemometers. With fewer, starting the process and reading the rows a second
# time add over a tenth to the work.
VERDICTS_WORTH_A_PROCESS = 1500


def is_worth_a_process(site: StoredSite) -> bool:
    if not (site.settings.members and site.settings.active_methods()):
        return False
    new = (
        slots
        for file, batches in site.batches.items()
        for number, slots in enumerate(batches)
        if not site.store.current(windows_key(file, number), site.describe_rows(slots))
    )
    sensors = chain.from_iterable(site.store.manifest.sensor_sets.values())
    cups = {sensor.name for sensor in sensors if sensor.kind == "anemometer"}
    return sum(map(len, new)) * len(cups) >= VERDICTS_WORTH_A_PROCESS


@contextmanager
def ensemble_alongside(
    store: SiteStore, listed: SiteFiles, recomputed: dict[str, set[str]]
) -> Iterator[None]:
    """Of all files. At the block's end, `store` has its results and `recomputed` their files."""
    store.save()
    with in_another_process(partial(_refresh, store.folder, store.site, listed)) as wait:
        yield
        outputs, files_by_asset = wait()
    store.adopt(outputs)
    # Both processes have written the windows' files.
    store.forget_stats()
    recomputed |= files_by_asset


def _refresh(
    folder: DataFolder, name: str, listed: SiteFiles
) -> tuple[dict[str, Output], dict[str, set[str]]]:
    store = SiteStore(folder, name)
    site = StoredSite(store, listed.settings, listed.decisions)
    with one_thread():
        for file, batches in site.batches.items():
            for number, slots in enumerate(batches):
                site.keep_only(slots)
                Batch(site, slots, windows_key(file, number))
        before, ensemble = dict(store.manifest.outputs), EnsembleScorer(site, Request())
        ensemble.refresh()
    made = {key: one for key, one in store.manifest.outputs.items() if one is not before.get(key)}
    return made, ensemble.recomputed
