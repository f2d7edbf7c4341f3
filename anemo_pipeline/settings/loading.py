"""Read a settings file, and name each mistake with its remedy."""

import tomllib
from collections.abc import Mapping
from difflib import get_close_matches
from pathlib import Path
from typing import Any, TypeVar, get_args

from pydantic import BaseModel, ValidationError

from anemo_pipeline.errors import SettingsError
from anemo_pipeline.options import Options
from anemo_pipeline.phrases import did_you_mean
from anemo_pipeline.settings.sections import FolderSettings, SiteSettings

OptionsT = TypeVar("OptionsT", bound=Options)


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
    return did_you_mean(
        setting, [one for one in elsewhere if one.startswith(section)] or elsewhere or known
    )


def _setting_names(annotation: Any) -> list[str]:
    if not (isinstance(annotation, type) and issubclass(annotation, BaseModel)):
        return [name for inner in get_args(annotation) for name in _setting_names(inner)]
    return [
        dotted
        for name, field in annotation.model_fields.items()
        for dotted in (name, *(f"{name}.{inner}" for inner in _setting_names(field.annotation)))
    ]
