"""The base of every group of settings."""

from datetime import UTC, datetime
from typing import Annotated

from pydantic import AfterValidator, BaseModel, ConfigDict


def as_logger_time(moment: datetime) -> datetime:
    """As for the files' stamps, one with a UTC offset becomes UTC."""
    return moment.astimezone(UTC).replace(tzinfo=None) if moment.tzinfo else moment


LoggerTime = Annotated[datetime, AfterValidator(as_logger_time)]


class Options(BaseModel):
    """Immutable, and strict about names, so that a misspelt setting is an error.

    A docstring below a setting gives its reason, and `anemo init` prints it.
    """

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)
