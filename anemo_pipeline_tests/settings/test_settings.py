import pytest

from anemo_pipeline.engine.request import ASSET_ORDER
from anemo_pipeline.errors import SettingsError
from anemo_pipeline.methods.registry import METHODS
from anemo_pipeline.settings import load_folder_settings, load_site_settings


def site_settings(tmp_path, site, folder="", encoding="utf-8"):
    (tmp_path / "anemo.toml").write_text(folder)
    (tmp_path / "site.toml").write_text(site, encoding=encoding)
    return load_site_settings(tmp_path / "site.toml", load_folder_settings(tmp_path / "anemo.toml"))


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_site_overrides_the_folder_setting_by_setting(tmp_path, encoding):
    folder = "[aann.filtered]\nmin_speed_m_s = 2\nmax_speed_m_s = 20\n[schedule]\ntime = 01:00:00"
    rules = site_settings(
        tmp_path, "[aann.filtered]\nmin_speed_m_s = 3", folder, encoding
    ).aann.filtered
    assert (rules.min_speed_m_s, rules.max_speed_m_s, rules.min_direction_deg) == (3, 20, 50)


@pytest.mark.parametrize(
    ("text", "told"),
    [
        ("[aann.labels]\ntreshold_m_s = 1", "Did you mean aann.labels.threshold_m_s?"),
        ("[aann]\nthreshold_m_s = 1", "Did you mean aann.labels.threshold_m_s?"),
        ("day_first = true", "Did you mean input.day_first?"),
        ("[basline]\ndays = 3", "Did you mean baseline?"),
        ('[[replaced]]\nsensor = "a"\ntme = 2024-01-01', "Did you mean replaced.time?"),
        ('methods = ["weibul"]', "Did you mean weibull?"),
        ('[schedule]\ntimezone = "UTC"', "It belongs in anemo.toml."),
        ("[baseline]\ndays = -1", "baseline.days: Input should be greater than 0."),
        ("[baseline]\nstart = 2024-02-01\nend = 2024-01-01", "end must be later than start."),
        ("\ndays = ", "line 2"),
    ],
)
def test_mistake_is_named_with_its_file_and_remedy(tmp_path, text, told):
    with pytest.raises(SettingsError, match=r"site\.toml") as caught:
        site_settings(tmp_path, text + "\n")
    assert told in str(caught.value)


@pytest.mark.parametrize("name", METHODS)
def test_every_section_of_a_method_is_in_some_fingerprint(name):
    assert set(METHODS[name].settings_class.model_fields) <= set(ASSET_ORDER)
