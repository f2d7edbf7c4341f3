"""Evaluate the sites of a data folder from their raw files. Nothing is written."""

from collections.abc import Callable
from copy import copy
from pathlib import Path

from anemo_pipeline.decisions.site import review_bytes, review_name, site_decisions
from anemo_pipeline.engine.discovery import list_sites
from anemo_pipeline.engine.in_memory import read_site
from anemo_pipeline.errors import AnemoError
from anemo_pipeline.evaluation.challenge import TRUTH_FILE, read_truth, score_challenge
from anemo_pipeline.evaluation.cleaning_file import (
    Entry,
    agreement,
    find_cleaning_file,
    read_cleaning_file,
)
from anemo_pipeline.evaluation.farm import compare_farm_models
from anemo_pipeline.evaluation.studies import Evaluation, Plan, Study, Tracker, evaluate_with_faults
from anemo_pipeline.settings import load_folder_settings, load_site_settings
from anemo_pipeline.store.folder import NO_SITE, DataFolder
from anemo_pipeline.windows.site_record import SiteRecord

_FARM_SEEDS = 5


def choose_sites(folder: DataFolder, site: str | None) -> list[str]:
    sites = [name for name in list_sites(folder) if name != NO_SITE]
    if not sites:
        raise AnemoError(f"{folder.raw} holds no site. Put logger files into a folder below it.")
    if site is not None and site not in sites:
        raise AnemoError(f'{folder.raw} has no site "{site}". Choose from: {", ".join(sites)}.')
    return sites if site is None else [site]


def evaluate_site(
    folder: DataFolder,
    name: str,
    plan: Plan,
    *,
    cleaning_file: Path | None,
    farm_models: bool,
    track: Tracker,
    warn: Callable[[str], None],
) -> tuple[Evaluation, list[str]]:
    """The evaluation, and a message for each raw file that was rejected."""
    defaults = load_folder_settings(folder.settings_file)
    settings = load_site_settings(folder.site_settings_file(name), defaults)
    site, rejected = read_site(folder.raw / name, settings)
    entries = _cleaning_entries(cleaning_file, folder.raw / name, settings.input.day_first, warn)
    truth = _truth(folder, name)
    evaluation = evaluate_with_faults(_as_reviewed(site, folder, name, warn), plan, track)
    if not evaluation.studies and not truth:
        warn(
            f"{name}: no anemometer has {plan.days} days of sound rows outside the baseline to "
            "put a fault into. Add data, shorten the baseline in site.toml, or lower --days."
        )
    if entries is not None:
        evaluation.studies[Study.CLEANING_FILE] = agreement(site, entries)
    if truth:
        evaluation.studies[Study.CHALLENGE] = score_challenge(site, truth)
    if farm_models:
        seeds = range(plan.seed, plan.seed + _FARM_SEEDS)
        evaluation.studies[Study.FARM_MODELS] = compare_farm_models(site, plan.part, seeds)
        if not evaluation.studies[Study.FARM_MODELS]:
            warn(f"{name}: --farm-models needs a wind farm with two weeks after its baseline.")
    return evaluation, rejected


def _as_reviewed(
    site: SiteRecord, folder: DataFolder, name: str, warn: Callable[[str], None]
) -> SiteRecord:
    """Without the rows that the review file excludes: a known fault is no false alarm."""
    if not (review := review_bytes(folder.root / review_name(name))):
        return site
    sensors = {one.name for slot in site.slots for one in site.merged(slot).record.sensors}
    reviewed = copy(site)
    day_first = site.settings.input.day_first
    reviewed.decisions = site_decisions(name, review, {}, sorted(sensors), day_first)
    for line in reviewed.decisions.wrong:
        warn(line.problem)
    return reviewed


def _cleaning_entries(
    named: Path | None, site_folder: Path, day_first: bool | None, warn: Callable[[str], None]
) -> list[Entry] | None:
    """A file that the user did not ask for must not stop the evaluation."""
    if named is not None:
        return read_cleaning_file(named, day_first)
    found = find_cleaning_file(site_folder)
    try:
        return read_cleaning_file(found, day_first) if found else None
    except AnemoError as error:
        warn(str(error))
        return None


def _truth(folder: DataFolder, site: str) -> dict[str, int]:
    path = folder.root / TRUTH_FILE
    truth = read_truth(path) if path.is_file() else {}
    return {file: code for file, code in truth.items() if file.startswith(f"{site}/")}
