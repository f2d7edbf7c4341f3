"""Numbers and findings as a page spells them."""

from datetime import datetime, timedelta

from anemo_pipeline.phrases import counted
from anemo_pipeline.report.source import Row

_STATUS_WORDS = {"insufficient_data": "too little data"}
_SHAPE_WORDS = {
    "drag": "drag in light wind",
    "on_off": "on and off",
    "from_start": "from the start",
}


def shape_words(shape: str | None) -> str:
    return _SHAPE_WORDS.get(shape or "", shape or "")


def status_words(status: str) -> str:
    return _STATUS_WORDS.get(status, status)


def moment(time: datetime | None) -> str:
    return f"{time:%Y-%m-%d %H:%M}" if time else ""


def number(value: float | None, form: str = ".1f") -> str:
    return "" if value is None else f"{value:z{form}}".replace("-", "−")


def duration(length: timedelta) -> str:
    hours = length / timedelta(hours=1)
    return (
        counted(max(round(hours), 1), "hour") if hours < 48 else counted(round(hours / 24), "day")
    )


def size(row: Row) -> str:
    """Of a row with a loss: "3.1 % low"."""
    loss = row["loss_pct"]
    return "" if loss is None else f"{abs(loss):.1f} % {'high' if loss < 0 else 'low'}"


def interval(row: Row) -> str:
    """The 95 % interval, in the same sense as `size`."""
    if None in (row["loss_pct"], row["loss_low_pct"], row["loss_high_pct"]):
        return ""
    sign = -1 if row["loss_pct"] < 0 else 1
    low, high = sorted((sign * row["loss_low_pct"], sign * row["loss_high_pct"]))
    return f"{number(low)} to {number(high)} %"
