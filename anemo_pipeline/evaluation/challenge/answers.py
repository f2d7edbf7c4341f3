"""The challenge's answer codes, from what a method said of each file."""

import re
from collections import defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import dataclass

from anemo_pipeline.evaluation.trials import VERDICT

LAYOUTS = ("pair", "shear")
# Each entry's method for each layout.
ENTRIES: Mapping[str, Mapping[str, str]] = {
    "siegel": {"pair": "paired_difference", "shear": "aann"},
    "sun": {"pair": "direction_pattern", "shear": "shear_profile"},
    "cassity": {"pair": "weibull", "shear": "shear_fit"},
    VERDICT: {"pair": VERDICT, "shear": VERDICT},
}

# A file, a sensor or None for all of them, and a status.
StatusRow = tuple[str, str | None, str]

_TEST_FILE = re.compile(r"(?:^|/)(pair|shear)[ _-]?data[ _-]?([0-9]{1,6})(?:\.[^/]*)?$", re.I)


@dataclass(frozen=True)
class Answer:
    """The challenge has no code for "cannot tell": an undecided file counts as good."""

    code: int = 0
    undecided: bool = True


def layout_and_number(file: str) -> tuple[str, int] | None:
    """For a name like pairdata7 or sheardata12.txt; None for any other."""
    match = _TEST_FILE.search(file)
    return (match[1].lower(), int(match[2])) if match else None


def answer_code(layout: str, bad_sensors: Iterable[str | None]) -> int:
    """Paired: 0 both good, 1 first bad, 2 second bad, 3 both. Shear: 0 good, 1 any bad."""
    bad = set(bad_sensors)
    return ("pair_1" in bad) + 2 * ("pair_2" in bad) if layout == "pair" else int(bool(bad))


def answers_by_file(layout: str, statuses: Iterable[StatusRow]) -> dict[str, Answer]:
    by_file: dict[str, list[tuple[str | None, str]]] = defaultdict(list)
    for file, sensor, status in statuses:
        by_file[file].append((sensor, status))
    answers = {}
    for file, said in by_file.items():
        code = answer_code(layout, (s for s, status in said if status in ("degraded", "failed")))
        unknown = any(status == "insufficient_data" for _, status in said)
        answers[file] = Answer(code, undecided=unknown and not code)
    return answers
