import re
import tomllib
from pathlib import Path

import pytest

from anemo_pipeline.engine.run import refresh_folder
from anemo_pipeline.settings import FolderSettings
from anemo_pipeline.store.database import query
from anemo_pipeline.store.tables import RELATIONS
from anemo_pipeline_tests.masts import make_folder, scaled, simulate_mast, write_file

ROOT = Path(__file__).parents[1]
PAGES = sorted([*ROOT.glob("*.md"), *ROOT.glob("docs/*.md"), ROOT / "data/README.md"])


def blocks(language):
    pattern = re.compile(rf"^```{language}\n(.*?)^```", re.DOTALL | re.MULTILINE)
    return [
        pytest.param(block, id=f"{page.stem}-{number}")
        for page in PAGES
        for number, block in enumerate(pattern.findall(page.read_text("utf-8")))
    ]


@pytest.fixture(scope="module")
def troubled(tmp_path_factory):
    folder = make_folder(tmp_path_factory.mktemp("docs"))
    write_file(folder, "ridge/export.csv", scaled(simulate_mast(25), "Spd60mS", 0.97, 15))
    refresh_folder(folder)
    return folder


@pytest.mark.parametrize("sql", blocks("sql"))
def test_each_query_answers(troubled, sql):
    assert query(troubled, sql).rows


def test_each_listed_column_exists(troubled):
    table = re.findall(
        r"^\| `(\w+)` \|.*\| (`.*)\|$", (ROOT / "docs/sql.md").read_text(), re.MULTILINE
    )
    assert len(table) > 10
    for relation, described in table:
        listed = re.findall(r"\w+", described)
        assert set(listed) <= set(query(troubled, f"FROM {relation} LIMIT 0").columns)


def test_each_public_relation_is_named():
    text = "".join((ROOT / "docs" / page).read_text("utf-8") for page in ("sql.md", "handover.md"))
    assert [name for name in RELATIONS if name[0] != "_" and f"`{name}`" not in text] == []


@pytest.mark.parametrize("text", blocks("toml"))
def test_each_example_of_settings_is_valid(text):
    assert FolderSettings.model_validate(tomllib.loads(text)).model_fields_set


def anchors(page):
    prose = re.sub(r"(?ms)^```.*?^```", "", page.read_text("utf-8"))
    headings = re.findall(r"(?m)^#+ (.*)", prose)
    return {re.sub(r"[^\w -]", "", one.lower()).replace(" ", "-") for one in headings}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: str(page.relative_to(ROOT)))
def test_links_lead_to_files_and_headings(page):
    broken = []
    for path, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", page.read_text("utf-8")):
        target = page.parent / path if path else page
        if not target.exists() or (anchor and anchor not in anchors(target)):
            broken.append(f"{path}#{anchor}")
    assert broken == []
