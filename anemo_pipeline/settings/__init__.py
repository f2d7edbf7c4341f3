"""What anemo.toml and site.toml can say. site.toml overrides anemo.toml, setting by setting."""

from anemo_pipeline.settings.loading import load_folder_settings, load_site_settings
from anemo_pipeline.settings.sections import (
    AlertSettings,
    BaselineSettings,
    CheckSettings,
    FolderSettings,
    Replaced,
    ScheduleSettings,
    SiteSettings,
    StoreSettings,
    WorkerSettings,
)

__all__ = [
    "AlertSettings",
    "BaselineSettings",
    "CheckSettings",
    "FolderSettings",
    "Replaced",
    "ScheduleSettings",
    "SiteSettings",
    "StoreSettings",
    "WorkerSettings",
    "load_folder_settings",
    "load_site_settings",
]
