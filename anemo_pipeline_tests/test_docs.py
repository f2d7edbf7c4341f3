import re
import tomllib
from pathlib import Path

import pytest

from anemo_pipeline.engine.run import refresh_folder
from anemo_pipeline.settings import FolderSettings
from anemo_pipeline.store.database import query
from anemo_pipeline_tests.masts import make_folder, scaled, simulate_mast, write_file

ROOT = Path(__file__).parents[1]
PAGES = sorted([*ROOT.glob("*.md"), *ROOT.glob("docs/*.md")])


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
    assert len(table) > 15
    for relation, described in table:
        listed = re.findall(r"\w+", re.sub(r"\(.*?\)", "", described))
        assert set(listed) <= set(query(troubled, f"FROM {relation} LIMIT 0").columns)


@pytest.mark.parametrize("text", blocks("toml"))
def test_each_example_of_settings_is_valid(text):
    assert FolderSettings.model_validate(tomllib.loads(text)).model_fields_set


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_to_files(page):
    targets = re.findall(r"\]\((?!https?:)([^)#]+)", page.read_text("utf-8"))
    assert [target for target in targets if not (page.parent / target).exists()] == []
