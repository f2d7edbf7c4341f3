import re
import tomllib

from anemo_pipeline.settings import FolderSettings, load_folder_settings
from anemo_pipeline.settings.text import commented_settings
from anemo_pipeline_tests.masts import anemo


def leaves(table, path=()):
    for name, value in table.items():
        yield from leaves(value, (*path, name)) if isinstance(value, dict) else [(*path, name)]


def test_init_makes_a_folder_at_its_defaults_and_never_overwrites(tmp_path):
    settings = tmp_path / "new" / "anemo.toml"
    assert anemo("init", "--data", settings.parent).returncode == 0
    assert (settings.parent / "raw").is_dir()
    assert load_folder_settings(settings).model_dump() == FolderSettings().model_dump()
    settings.write_text("# mine")
    assert anemo("init", "--data", settings.parent).returncode == 0
    assert settings.read_text() == "# mine"


def test_every_setting_is_listed_and_uncommenting_it_gives_its_default():
    text = commented_settings()
    uncommented = tomllib.loads(re.sub("(?m)^# ", "", text))
    defaults = FolderSettings().model_dump()
    assert FolderSettings.model_validate(uncommented).model_dump() == defaults
    for *_, name in set(leaves(defaults)) - set(leaves(uncommented)):
        assert re.search(rf"## {name} is not set\. It takes [^.]", text)
    assert "## A stopped cup reads its calibration offset" in text
