"""Random work in two tabs and an editor, held against a model of what the analyst meant."""

import os
import random
from dataclasses import dataclass, field, replace

import pandas as pd
import pytest

from anemo_pipeline.engine.run import refresh_folder
from anemo_pipeline.errors import AnemoError
from anemo_pipeline.review.desk import Desk
from anemo_pipeline.review.requests import Change
from anemo_pipeline_tests.masts import column, decide, rows
from anemo_pipeline_tests.review.scene import intent_on, listed, ms, troubled_mast

KINDS = ("failed", "degraded", "icing")
HOUR = 3_600_000
EPISODES = """SELECT sensor, kind, epoch_ms(start_time), epoch_ms(end_time), confirmed, dismissed
    FROM episodes WHERE site = 'ridge'"""
FLAGGED = "SELECT epoch_ms(time) FROM flags WHERE site = 'ridge' AND sensor = ? ORDER BY time"
TIMES = [ms(time) for time in troubled_mast().index]


@dataclass(frozen=True)
class Meant:
    """A decision on a finding. `checked_by` is a column of the analyst's own."""

    state: str
    ends: tuple
    note: str
    checked_by: str = ""


@dataclass
class Tab:
    shown: dict
    known: dict
    undoes: list = field(default_factory=list)


class Analyst:
    def __init__(self, folder, seed):
        self.folder, self.random, self.desk = folder, random.Random(seed), Desk(folder, None)
        self.path = decide(folder)
        self.path.write_text("checked_by,sensor,start,end,decision,note\n")
        self.meant, self.exclusions, self.refusals = dict.fromkeys(KINDS), [], 0
        self.tabs = [Tab(self.findings(), dict(self.meant)) for _ in range(2)]
        self.sensors = {kind: one["sensors"] for kind, one in self.findings().items()}

    def findings(self):
        queue = [one for one in listed(self.desk)["findings"] if one["kind"] in KINDS]
        assert sorted(one["kind"] for one in queue) == sorted(KINDS)
        return {one["kind"]: one for one in queue}

    def look(self, tab):
        tab.shown, tab.known = self.findings(), dict(self.meant)

    def refused(self, call, *arguments):
        before, self.refusals = self.path.read_bytes(), self.refusals + 1
        with pytest.raises(AnemoError):
            call(*arguments)
        assert self.path.read_bytes() == before

    def decide(self, tab):
        kind, action = map(self.random.choice, (KINDS, ["confirm", "confirm", "dismiss", "reopen"]))
        finding, before = tab.shown[kind], self.meant[kind]
        start, end = finding["found"].values()
        if action == "confirm":
            shift = HOUR * (1 if kind == "icing" else 24)
            ends = [start + shift * self.random.choice([-1, 0, 1]), end]
            start, end = ends[0], self.random.choice([end, start + 2 * shift])
        note = self.random.choice(["", f"note {self.random.random()}, with a comma"])
        asked = intent_on(finding, action, start=start, end=end, note=note)
        if tab.known[kind] != before or (action == "reopen" and not before):
            self.refused(self.desk.decide, asked)
        else:
            kept = before or Meant("", (), "")
            after = replace(kept, state=f"{action}ed", ends=(start, end), note=note or kept.note)
            self.meant[kind] = None if action == "reopen" else after
            tab.undoes.append((self.desk.decide(asked), kind, before, self.meant[kind]))
        self.look(tab)

    def undo(self, tab):
        if tab.undoes:
            change, kind, before, after = tab.undoes.pop()
            if self.meant[kind] == after:
                self.desk.change(change)
                self.meant[kind] = before
            else:
                self.refused(self.desk.change, change)
            self.look(tab)

    def remove(self, tab):
        kind = self.random.choice(KINDS)
        if tab.known[kind]:
            change = Change(site="ridge", remove=tab.shown[kind]["lines"])
            if tab.known[kind] == self.meant[kind]:
                tab.undoes.append((self.desk.change(change), kind, self.meant[kind], None))
                self.meant[kind] = None
            else:
                self.refused(self.desk.change, change)
            self.look(tab)

    def edit(self, _):
        """As a spreadsheet would: a cell, perhaps a new line, and every line in a new place."""
        table = pd.read_csv(self.path, dtype=str, keep_default_na=False)
        kind, name = self.random.choice(KINDS), self.random.choice(["AB", "CD; EF"])
        if self.meant[kind]:
            table.loc[table["note"].str.startswith(f"[{kind}"), "checked_by"] = name
            self.meant[kind] = replace(self.meant[kind], checked_by=name)
        else:
            start = pd.Timestamp("2024-01-15") + pd.Timedelta(hours=2 * len(self.exclusions))
            end = start + pd.Timedelta(hours=1)
            table.loc[len(table)] = [name, "Spd40mN", str(start), str(end), "exclude", ""]
            self.exclusions.append((ms(start), ms(end)))
        shuffled = table.sample(frac=1, random_state=self.random.randrange(1000))
        shuffled.to_csv(self.path, index=False)

    def check_page(self):
        for kind, finding in self.findings().items():
            said = [
                Meant(
                    finding["state"],
                    (one.start, one.end),
                    one.note.partition("]")[2].strip(),
                    one.own_cells.get("checkedby", ""),
                )
                for one in finding["lines"]
            ]
            assert said == ([self.meant[kind]] if self.meant[kind] else [])
            assert said or finding["state"] == "open"
        decisions = len(self.exclusions) + sum(map(bool, self.meant.values()))
        assert len(self.path.read_text().splitlines()) == 1 + decisions

    def check_run(self):
        assert refresh_folder(self.folder).problems == []
        episodes, spans = rows(self.folder, EPISODES), {"Spd40mN": list(self.exclusions)}
        subjects = [(sensor, kind) for kind in KINDS for sensor in self.sensors[kind]]
        assert sorted(one[:2] for one in episodes) == sorted(subjects)
        for sensor, kind, start, end, confirmed, dismissed in episodes:
            meant = self.meant[kind] or Meant("open", (), "")
            assert (confirmed, dismissed) == (
                meant.state == "confirmed",
                meant.state == "dismissed",
            )
            assert not confirmed or (start, end) == meant.ends
            spans.setdefault(sensor, []).extend(
                [] if dismissed else [(start, end or TIMES[-1] + 1)]
            )
        for sensor, own in spans.items():
            expected = [time for time in TIMES if any(start <= time < end for start, end in own)]
            assert column(self.folder, FLAGGED, sensor) == expected


@pytest.mark.parametrize("seed", range(int(os.environ.get("ANEMO_TEST_SEQUENCES", 1))))
def test_page_and_flags_hold_what_the_analyst_meant(troubled, seed):
    analyst = Analyst(troubled, seed)
    moves = [*[analyst.decide] * 4, *[analyst.undo] * 2, analyst.look, analyst.remove, analyst.edit]
    for number in range(1, 161):
        analyst.random.choice(moves)(analyst.random.choice(analyst.tabs))
        if number % 40 == 0:
            analyst.check_run()
        analyst.check_page()
    assert 5 < analyst.refusals < 80
