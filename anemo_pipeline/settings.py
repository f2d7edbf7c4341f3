"""What anemo.toml and site.toml can say. site.toml overrides anemo.toml, setting by setting."""

import tomllib
from collections.abc import Mapping
from datetime import time as time_of_day
from difflib import get_close_matches
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self, TypeVar, get_args
from zoneinfo import ZoneInfo

from pydantic import (
    BaseModel,
    HttpUrl,
    NonNegativeFloat,
    NonNegativeInt,
    PositiveFloat,
    PositiveInt,
    ValidationError,
    create_model,
    field_validator,
    model_validator,
)

from anemo_pipeline.errors import SettingsError
from anemo_pipeline.ingest import InputSettings
from anemo_pipeline.methods.conditions import ConditionSettings
from anemo_pipeline.methods.registry import METHODS, AnyMethod
from anemo_pipeline.methods.verdict import VerdictSettings
from anemo_pipeline.options import LoggerTime, Options

OptionsT = TypeVar("OptionsT", bound=Options)


class BaselineSettings(Options):
    """Used where the site has no baseline/ folder. `end` is exclusive."""

    start: LoggerTime | None = None
    end: LoggerTime | None = None
    days: PositiveInt = 90
    days_after_replacement: PositiveInt = 30

    @model_validator(mode="after")
    def _ends_after_start(self) -> Self:
        if self.start and self.end and self.end <= self.start:
            raise ValueError("end must be later than start")
        return self


class Replaced(Options):
    sensor: str
    time: LoggerTime


class ScheduleSettings(Options):
    time: time_of_day = time_of_day(2, 0)
    timezone: str = "UTC"

    @field_validator("timezone")
    @classmethod
    def _is_known(cls, name: str) -> str:
        try:
            ZoneInfo(name)
        except (KeyError, ValueError, OSError):
            raise ValueError('use a zone name such as "Europe/Dublin"') from None
        return name


class AlertSettings(Options):
    webhook_url: HttpUrl | None = None
    attempts: PositiveInt = 3
    timeout_s: NonNegativeFloat = 10.0


class CheckSettings(Options):
    """When Dagster's asset checks warn."""

    min_coverage_pct: NonNegativeFloat = 90.0
    max_validation_rmse_m_s: NonNegativeFloat = 0.6


class WorkerSettings(Options):
    """Where the work is done. No setting here changes a result."""

    # 0 uses every core when there is enough work to pay for starting the processes.
    processes: NonNegativeInt = 0
    # Such as "tcp://host:8786". Its workers must see the data folder at the same path.
    dask_scheduler: str | None = None
    dask_timeout_s: PositiveFloat = 30.0


class _GeneralSettings(Options):
    methods: tuple[str, ...] = tuple(METHODS)
    # 0 turns the check off, as for a campaign that has ended.
    quiet_after_days: NonNegativeFloat = 3.0
    input: InputSettings = InputSettings()
    baseline: BaselineSettings = BaselineSettings()
    replaced: tuple[Replaced, ...] = ()
    conditions: ConditionSettings = ConditionSettings()
    verdicts: VerdictSettings = VerdictSettings()

    @field_validator("methods")
    @classmethod
    def _are_known(cls, names: tuple[str, ...]) -> tuple[str, ...]:
        for name in names:
            if name not in METHODS:
                raise ValueError(f'"{name}" is no method. {_suggest(name, list(METHODS))}')
        return names

    def method(self, name: str) -> AnyMethod:
        return METHODS[name](getattr(self, name))

    def active_methods(self) -> list[AnyMethod]:
        return [self.method(name) for name in METHODS if name in self.methods]


_METHOD_SECTIONS: dict[str, Any] = {
    name: (method.settings_class, method.settings_class()) for name, method in METHODS.items()
}
if TYPE_CHECKING:
    _WithMethodSections = _GeneralSettings
else:
    _WithMethodSections = create_model("Sections", __base__=_GeneralSettings, **_METHOD_SECTIONS)


class SiteSettings(_WithMethodSections):
    """What site.toml can say: the settings above, and a section named after each method."""


class FolderSettings(SiteSettings):
    """What anemo.toml can say: defaults for every site, and what concerns no one site."""

    schedule: ScheduleSettings = ScheduleSettings()
    alerts: AlertSettings = AlertSettings()
    checks: CheckSettings = CheckSettings()
    workers: WorkerSettings = WorkerSettings()


def load_folder_settings(anemo_toml: Path) -> FolderSettings:
    return _validate(FolderSettings, _read_toml(anemo_toml), anemo_toml)


def load_site_settings(site_toml: Path, defaults: FolderSettings) -> SiteSettings:
    inherited = defaults.model_dump(include=set(SiteSettings.model_fields), exclude_unset=True)
    return _validate(SiteSettings, _overlay(inherited, _read_toml(site_toml)), site_toml)


def _read_toml(path: Path) -> dict[str, Any]:
    try:
        content = path.read_bytes()
        # Notepad and PowerShell save with a byte-order mark.
        utf16 = content.startswith((b"\xff\xfe", b"\xfe\xff"))
        return tomllib.loads(content.decode("utf-16" if utf16 else "utf-8-sig"))
    except FileNotFoundError:
        return {}
    except OSError as error:
        raise SettingsError(f"{path}: cannot be read ({error.strerror}).") from error
    except UnicodeDecodeError as error:
        raise SettingsError(f"{path}: is not UTF-8 text. Save it as UTF-8.") from error
    except tomllib.TOMLDecodeError as error:
        raise SettingsError(f"{path}: is not valid TOML: {error}.") from error


def _overlay(under: Mapping[str, Any], over: Mapping[str, Any]) -> dict[str, Any]:
    merged = {**under, **over}
    for key in under.keys() & over.keys():
        if isinstance(under[key], dict) and isinstance(over[key], dict):
            merged[key] = _overlay(under[key], over[key])
    return merged


def _validate(model: type[OptionsT], values: Mapping[str, Any], path: Path) -> OptionsT:
    try:
        return model.model_validate(values)
    except ValidationError as error:
        # A misspelt name also shows as a missing one, and the misspelling is the cause.
        problem = min(error.errors(), key=lambda one: one["type"] != "extra_forbidden")
        setting = ".".join(str(part) for part in problem["loc"])
        if problem["type"] == "extra_forbidden":
            cause = f"there is no such setting. {_remedy_for_unknown(setting, model)}"
        else:
            cause = problem["msg"].removeprefix("Value error, ")
        raise SettingsError(f"{path}, {setting}: {cause.rstrip('.')}.".replace("?.", "?")) from None


def _remedy_for_unknown(setting: str, model: type[BaseModel]) -> str:
    if setting in FolderSettings.model_fields:
        return "It belongs in anemo.toml"
    known = _setting_names(model)
    section, _, name = setting.rpartition(".")
    # The right name in the wrong section is as common as a slip of the finger.
    close = get_close_matches(name, {one.rpartition(".")[2] for one in known}, n=1, cutoff=0.7)
    elsewhere = [one for one in known if [one.rpartition(".")[2]] == close]
    return _suggest(
        setting, [one for one in elsewhere if one.startswith(section)] or elsewhere or known
    )


def _suggest(name: str, known: list[str]) -> str:
    return f"Did you mean {get_close_matches(name, known, n=1, cutoff=0)[0]}?"


def _setting_names(annotation: Any) -> list[str]:
    if not (isinstance(annotation, type) and issubclass(annotation, BaseModel)):
        return [name for inner in get_args(annotation) for name in _setting_names(inner)]
    return [
        dotted
        for name, field in annotation.model_fields.items()
        for dotted in (name, *(f"{name}.{inner}" for inner in _setting_names(field.annotation)))
    ]
