"""docs/guide.md is followed as a reader would follow it, and must give what it shows."""

import re
import shlex
import shutil
import sys
from pathlib import Path

import pandas as pd
import pytest

from anemo_pipeline.cli import main

ROOT = Path(__file__).parents[1]
GUIDE = (ROOT / "docs/guide.md").read_text("utf-8")
# A block, and the file that the sentence before it names, if any.
BLOCK = re.compile(r"(?:`(\S+)`:\n\n)?^```(\w+)\n(.*?)^```", re.DOTALL | re.MULTILINE)


def write(name, text):
    Path(name).parent.mkdir(parents=True, exist_ok=True)
    Path(name).write_text(text, "utf-8")


def execute(command, monkeypatch):
    match shlex.split(command):
        case ["mkdir", "-p", folder]:
            Path(folder).mkdir(parents=True)
        case ["cp", pattern, folder]:
            for source in ROOT.glob(pattern):
                shutil.copy(source, folder)
        case ["anemo", *arguments]:
            monkeypatch.setattr(sys, "argv", ["anemo", *arguments])
            with pytest.raises(SystemExit) as stopped:
                main()
            # `status` exits with 1 while something needs attention.
            assert stopped.value.code == (arguments[0] == "status"), command
        case _:
            pytest.fail(f"The guide's command cannot be run here: {command}")


def test_the_guide_leads_to_the_mean_that_it_shows(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    # The other methods take most of a run's time, and move none of the guide's figures.
    write("data/anemo.toml", 'methods = ["sector_ratio"]\n[workers]\nprocesses = 1\n')
    printed = []
    for name, language, text in BLOCK.findall(GUIDE):
        if language == "sh":
            for command in text.splitlines():
                execute(command, monkeypatch)
            printed = [line.split() for line in capsys.readouterr().out.splitlines()]
        elif language == "text":
            for shown in map(str.split, text.splitlines()):
                assert shown in [line[: len(shown)] for line in printed], printed
        else:
            write(name, text)

    top = pd.read_csv("summary.csv").set_index("height_m").loc[80]
    assert (
        f"{top.mean_m_s:.2f} m/s, with a standard uncertainty of {top.uncertainty_pct:.1f}" in GUIDE
    )
    # The top cup that kept working is the check, though the mast's shadow takes a little from it.
    logged = pd.concat(map(pd.read_csv, Path("data/raw/ridge").glob("*.csv.gz")))
    assert top.mean_m_s == pytest.approx(logged.Spd80mN.mean(), rel=0.01)
    for name in re.findall(r"--output (\S+)", GUIDE):
        assert len(pd.read_csv(name)) > 0
    assert list(Path("data/reports").rglob("*2017-09*.html"))
