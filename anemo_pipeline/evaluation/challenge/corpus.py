"""A seeded stand-in for the files of the PHM 2011 data challenge, with its answers."""

import csv
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from anemo_pipeline.errors import AnemoError
from anemo_pipeline.evaluation.challenge import logger
from anemo_pipeline.evaluation.challenge.answers import answer_code
from anemo_pipeline.evaluation.challenge.defects import Fault, draw_fault, draw_icing
from anemo_pipeline.evaluation.challenge.masts import Mast, paired_masts, shear_masts
from anemo_pipeline.evaluation.challenge.weather import ROWS_PER_DAY, draw_weather
from anemo_pipeline.record import DAY

PAIRED_FILES = 420
SHEAR_FILES = 255
SITE = "phm"
TRUTH_FILE = "truth.csv"

_TRAINING_DAYS, _TEST_DAYS = 25, 5
# Per anemometer, so that about a quarter of the files are bad, as the papers' methods found.
_FAULT_CHANCE = {"pair": 0.15, "shear": 0.085}


@dataclass(frozen=True)
class SimulatedFile:
    """`mast` is the number of the training file from the same mast."""

    name: str
    text: str
    layout: str
    training: bool
    mast: int
    faults: Mapping[str, Fault]
    iced_share: float

    @property
    def code(self) -> int:
        """The right answer."""
        return answer_code(self.layout, (cup for cup, fault in self.faults.items() if fault.is_bad))

    @property
    def path(self) -> str:
        """Below raw/."""
        return f"{SITE}/{self.name}"


def simulate(
    seed: int = 0, paired_files: int = PAIRED_FILES, shear_files: int = SHEAR_FILES
) -> Iterator[SimulatedFile]:
    """The training and test files. A smaller corpus is the start of the full one."""
    layouts = (("pair", paired_masts, paired_files), ("shear", shear_masts, shear_files))
    for stream, (layout, draw_masts, count) in enumerate(layouts):
        masts = draw_masts(np.random.default_rng([seed, stream, 0]))
        for number in range(1, len(masts) + 1 if count else 0):
            random = np.random.default_rng([seed, stream, 1, number])
            yield _file(random, layout, number, masts, training=True)
        for number in range(1, count + 1):
            random = np.random.default_rng([seed, stream, 2, number])
            yield _file(random, layout, number, masts, training=False)


def write_corpus(
    folder: Path, seed: int = 0, paired_files: int = PAIRED_FILES, shear_files: int = SHEAR_FILES
) -> int:
    """Make `folder` a data folder with the corpus as its one site. Returns the count of files."""
    site, truth_file = folder / "raw" / SITE, folder / TRUTH_FILE
    for taken in (site, truth_file):
        if taken.exists() or taken.is_symlink():
            raise AnemoError(f"{taken}: is already there. Name a new folder for the simulation.")
    site.mkdir(parents=True)
    count = 0
    with truth_file.open("x", encoding="utf-8", newline="") as output:
        truth = csv.writer(output, lineterminator="\n")
        truth.writerow(
            ["file", "code", "mast", "iced_share", "sensor", "fault", "loss_pct", "active_share"]
        )
        for file in simulate(seed, paired_files, shear_files):
            (site / file.name).write_bytes(file.text.encode())
            count += 1
            about_file = [file.path, file.code, file.mast, f"{file.iced_share:.3f}"]
            for cup, fault in () if file.training else file.faults.items():
                about_fault = [fault.kind, f"{fault.loss_pct:.3f}", f"{fault.active_share:.3f}"]
                truth.writerow([*about_file, cup, *about_fault])
    return count


def _file(
    random: np.random.Generator, layout: str, number: int, masts: list[Mast], training: bool
) -> SimulatedFile:
    mast_number = number if training else int(random.integers(len(masts))) + 1
    mast = masts[mast_number - 1]
    days = _TRAINING_DAYS if training else _TEST_DAYS
    weather = draw_weather(random, mast, days * ROWS_PER_DAY)
    response, vane_frozen = draw_icing(random, weather)
    iced_share = float((response < 0.98).any(axis=1).mean())
    faults = [Fault()] * len(mast.heights_m)
    for cup in range(len(faults)):
        if not training and random.random() < _FAULT_CHANCE[layout]:
            faults[cup], left = draw_fault(random, weather, cup)
            response[:, cup] *= left
    statistics = logger.logged_statistics(random, mast, weather, response, vane_frozen)
    if training:
        statistics = logger.with_installation_rows(random, statistics)
    if layout == "pair":
        text = logger.paired_text(statistics)
    else:
        season = np.datetime64("2009-01-01" if mast.temperature_c < 0 else "2009-05-01", "s")
        text = logger.shear_text(statistics, mast.heights_m, season + random.integers(45) * DAY)
    name = f"{layout}{'Trng' if training else 'data'}{number}.txt"
    by_cup = {f"{layout}_{cup}": fault for cup, fault in enumerate(faults, 1)}
    return SimulatedFile(name, text, layout, training, mast_number, by_cup, iced_share)
