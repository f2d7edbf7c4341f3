"""Settings as TOML text. The commented file is made from the models, so it cannot go stale."""

import ast
import inspect
import json
import textwrap
from collections.abc import Iterator, Mapping
from contextlib import suppress
from datetime import date, datetime, time
from itertools import pairwise
from numbers import Real
from typing import Any, Literal, get_args, get_origin

from pydantic import BaseModel, HttpUrl

from anemo_pipeline.errors import SettingsError
from anemo_pipeline.methods.registry import METHODS
from anemo_pipeline.settings import FolderSettings

_INTRODUCTION = """\
## Settings for all sites. None is needed: each is shown at its default, behind one "#".
## Remove that "#" to change it. A file raw/<site>/site.toml takes the same settings, and
## overrides these for its site, except [schedule], [alerts], [checks], [workers] and [store].
"""
_FORMS: dict[Any, str] = {
    bool: "true or false",
    int: "a whole number",
    float: "a number",
    str: '"text"',
    date: "a date such as 2024-03-01",
    datetime: "a time such as 2024-03-01T00:00:00",
    HttpUrl: '"https://..."',
}


def commented_settings() -> str:
    return "\n".join([_INTRODUCTION, *_section(FolderSettings(), ())]) + "\n"


def settings_as_toml(settings: Mapping[str, Any]) -> str:
    return "".join(f"{line}\n" for line in _pairs(settings))


def _section(defaults: BaseModel, path: tuple[str, ...]) -> Iterator[str]:
    model = type(defaults)
    reasons = _docstrings(model)
    sections = {name: value for name, value in defaults if isinstance(value, BaseModel)}
    plain = {name: value for name, value in defaults if name not in sections}
    if path and plain:
        yield f"\n[{'.'.join(path)}]"
        yield from _remark(model.__doc__)
    for name, value in plain.items():
        yield from _remark(reasons.get(name))
        annotation = model.model_fields[name].annotation
        if value is None or value in ((), {}):
            yield from _remark(f"{name} is not set. It takes {_form(annotation)}.")
        else:
            choices = f"  # {_form(annotation)}" if get_origin(annotation) is Literal else ""
            yield f"# {name} = {_toml(value)}{choices}"
    for name in sorted(sections, key=lambda name: not path and name in METHODS):
        yield from _section(sections[name], (*path, name))


def _docstrings(model: type[BaseModel]) -> dict[str, str]:
    """By setting. Pydantic can read them too, but would do so at the start of every command."""
    found = {}
    for base in reversed(model.__mro__[: model.__mro__.index(BaseModel)]):
        # The class that holds the methods' sections is made by a call, and has no source.
        with suppress(OSError):
            (definition,) = ast.parse(inspect.getsource(base)).body
            for statements in pairwise(ast.iter_child_nodes(definition)):
                match statements:
                    case ast.AnnAssign(ast.Name(name)), ast.Expr(ast.Constant(str(text))):
                        found[name] = text
    return found


def _remark(text: str | None) -> list[str]:
    words = " ".join((text or "").split())
    return textwrap.wrap(words, 96, initial_indent="## ", subsequent_indent="## ")


def _form(annotation: Any) -> str:
    origin, inner = get_origin(annotation), get_args(annotation)
    if origin is Literal:
        return " or ".join(map(_toml, inner))
    if origin is tuple:
        return f"a list, each item {_form(inner[0])}"
    if origin is dict:
        return f"a table by name, each entry {_form(inner[1])}"
    if origin is None and isinstance(annotation, type) and issubclass(annotation, BaseModel):
        return f"a table of {', '.join(annotation.model_fields)}"
    return " or ".join(filter(None, map(_form, inner))) if origin else _FORMS.get(annotation, "")


def _pairs(table: Mapping[str, Any]) -> list[str]:
    return [f"{_toml(str(key))} = {_toml(v)}" for key, v in table.items() if v is not None]


def _toml(value: Any) -> str:
    if isinstance(value, Mapping):
        return f"{{{', '.join(_pairs(value))}}}"
    if isinstance(value, list | tuple):
        return f"[{', '.join(map(_toml, value))}]"
    if isinstance(value, date | time):
        return value.isoformat()
    if isinstance(value, str | bool):
        return json.dumps(value, ensure_ascii=False)
    if isinstance(value, Real):
        return str(value)
    raise SettingsError(f"{value!r} cannot be a setting. Use text, numbers, times and lists.")
