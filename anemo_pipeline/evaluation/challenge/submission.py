"""A challenge submission, from the database: the paired codes and then the shear codes."""

from collections.abc import Sequence
from dataclasses import dataclass, field

from anemo_pipeline.errors import AnemoError
from anemo_pipeline.evaluation.challenge.answers import (
    ENTRIES,
    LAYOUTS,
    Answer,
    answers_by_file,
    layout_and_number,
)
from anemo_pipeline.evaluation.trials import VERDICT
from anemo_pipeline.phrases import first_few
from anemo_pipeline.store.database import query
from anemo_pipeline.store.folder import DataFolder


@dataclass
class Submission:
    """One code per test file. `warnings` name every line that is not a method's own answer."""

    codes: list[int] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    has_rejected_files: bool = False


def submission(folder: DataFolder, entry: str, site: str | None = None) -> Submission:
    files = [
        row
        for row in query(folder, "SELECT site, file, status FROM files ORDER BY file").rows
        if layout_and_number(row[1]) and site in (None, row[0])
    ]
    site = _only_site(folder, {row[0] for row in files}, site)
    unread = {file for _, file, status in files if status != "ok"}
    made = Submission(has_rejected_files=bool(unread))
    for layout in LAYOUTS:
        numbered = _by_number([file for _, file, _ in files], layout)
        ordered = [numbered[number] for number in sorted(numbered)]
        answers = _answers(folder, site, ENTRIES[entry][layout], layout, set(ordered) - unread)
        answered = {file: answers.get(file, Answer()) for file in ordered}
        made.codes += [answer.code for answer in answered.values()]
        absent = [
            f"{layout}data{n}" for n in range(1, max(numbered, default=0)) if n not in numbered
        ]
        troubles = {
            "Missing, so every later line has moved up": absent,
            "Rejected, and written as 0": [file for file in ordered if file in unread],
            "Too little data, and written as 0": [
                file for file, answer in answered.items() if answer.undecided and file not in unread
            ],
        }
        made.warnings += [
            f"{what}: {first_few(names)}." for what, names in troubles.items() if names
        ]
        made.warnings.append(f"{len(ordered)} {layout} codes.")
    return made


def _only_site(folder: DataFolder, sites: set[str], wanted: str | None) -> str:
    if not sites:
        raise AnemoError(
            f"{folder.raw / (wanted or '')}: no file named like pairdata1 or sheardata1 has been "
            "scored. Put the challenge's files into a site's folder and use `anemo run`."
        )
    if len(sites) > 1:
        raise AnemoError(
            f"Several sites hold challenge files: {', '.join(sorted(sites))}. Pick one with --site."
        )
    return next(iter(sites))


def _by_number(files: Sequence[str], layout: str) -> dict[int, str]:
    numbered: dict[int, str] = {}
    for file in files:
        place = layout_and_number(file)
        if place and place[0] == layout and numbered.setdefault(place[1], file) != file:
            raise AnemoError(
                f"{numbered[place[1]]} and {file} would share a line. Keep one and use `anemo run`."
            )
    return numbered


def _answers(
    folder: DataFolder, site: str, method: str, layout: str, files: set[str]
) -> dict[str, Answer]:
    if method == VERDICT:
        said = query(folder, "SELECT file, sensor, status FROM verdicts WHERE site = ?", [site])
    else:
        sql = "SELECT file, sensor, status FROM labels WHERE site = ? AND method = ?"
        said = query(folder, sql, [site, method])
    answers = answers_by_file(layout, (row for row in said.rows if row[0] in files))
    if files and not answers:
        raise AnemoError(
            f"{method} has judged none of the {layout} files of {site}. "
            "List it under `methods` in the settings and use `anemo run`."
        )
    return answers
