"""Score the methods and the verdict on a simulated corpus as the challenge did: exact matches."""

import csv
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from pathlib import Path

from anemo_pipeline.engine.in_memory import examine, fit_models, judge, with_ensemble
from anemo_pipeline.errors import AnemoError
from anemo_pipeline.evaluation.challenge.answers import (
    ENTRIES,
    LAYOUTS,
    Answer,
    StatusRow,
    answers_by_file,
    layout_and_number,
)
from anemo_pipeline.evaluation.challenge.corpus import SimulatedFile
from anemo_pipeline.evaluation.measures import Measurement
from anemo_pipeline.evaluation.trials import VERDICT
from anemo_pipeline.ingest import ReadHints, read_file
from anemo_pipeline.settings import SiteSettings
from anemo_pipeline.windows.site_record import SiteRecord

# Most files are good, so this entry sets the score that a method has to beat.
ALWAYS_GOOD = "always_good"
_TESTS = {"challenge_paired": ("pair",), "challenge_shear": ("shear",), "challenge": LAYOUTS}


def read_truth(path: Path) -> dict[str, int]:
    """Each test file's code, from the truth.csv of a simulated data folder."""
    try:
        with path.open(encoding="utf-8-sig", newline="") as lines:
            return {row["file"]: int(row["code"]) for row in csv.DictReader(lines)}
    except (KeyError, TypeError, ValueError, csv.Error) as error:
        raise AnemoError(
            f"{path}: needs a file and a whole-number code in each row. "
            "Make it again with `anemo simulate phm`."
        ) from error


def score_simulation(files: Iterable[SimulatedFile], settings: SiteSettings) -> list[Measurement]:
    """Nothing is stored, but the files go through the reader as text."""
    readings, truth = {}, {}
    for file in files:
        readings[file.path] = read_file(file.text.encode(), file.path, ReadHints())
        truth[file.path] = file.code
    return score_challenge(SiteRecord.of_readings(readings, settings), truth)


def score_challenge(site: SiteRecord, truth: Mapping[str, int]) -> list[Measurement]:
    """For each entry whose methods are on: the paired files, the shear files, and all."""
    statuses = site_statuses(site)
    expected = {
        layout: {
            file: code
            for file, code in truth.items()
            if (place := layout_and_number(file)) and place[0] == layout
        }
        for layout in LAYOUTS
    }
    measurements: list[Measurement] = []
    for entry, methods in {**ENTRIES, ALWAYS_GOOD: dict.fromkeys(LAYOUTS, ALWAYS_GOOD)}.items():
        marked = {}
        for layout, method in methods.items():
            if expected[layout] and (method in statuses or entry == ALWAYS_GOOD):
                answers = answers_by_file(layout, statuses.get(method, ()))
                unanswered = Answer(undecided=entry != ALWAYS_GOOD)
                marked[layout] = [
                    (answers.get(file, unanswered), code) for file, code in expected[layout].items()
                ]
        for test, layouts in _TESTS.items():
            if set(layouts) <= set(marked):
                measurements += _measure(entry, test, [m for one in layouts for m in marked[one]])
    return measurements


def site_statuses(site: SiteRecord) -> dict[str, list[StatusRow]]:
    """What each method, and the verdict, says of each window's file."""
    models = fit_models(site)
    evidence = [examine(site.window(slot), site.settings, models) for slot in site.slots]
    statuses: dict[str, list[StatusRow]] = defaultdict(list)
    evidence = with_ensemble(site, models, evidence)
    for found in evidence:
        for method, labels in found.labels.items():
            statuses[method] += [(found.window.file, one.sensor, one.status) for one in labels]
    for verdict in judge(site, models, evidence).verdicts:
        statuses[VERDICT].append((verdict.window.file, verdict.sensor, verdict.status))
    return dict(statuses)


def _measure(entry: str, test: str, marked: Sequence[tuple[Answer, int]]) -> Iterator[Measurement]:
    shares = {
        "exact_match_pct": [answer.code == code for answer, code in marked],
        "bad_files_right_pct": [answer.code == code for answer, code in marked if code],
        "good_files_flagged_pct": [answer.code != 0 for answer, code in marked if not code],
        "insufficient_data_pct": [answer.undecided for answer, _ in marked],
    }
    for measure, hits in shares.items():
        if hits:
            yield Measurement(entry, test, None, measure, 100 * sum(hits) / len(hits), len(hits))
