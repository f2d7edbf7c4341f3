"""Read one date or one time of day, as it is spelt."""

import re
import unicodedata
from datetime import date
from functools import lru_cache
from typing import NamedTuple

from anemo_pipeline.record import DAY_S

_EPOCH = date(1970, 1, 1).toordinal()
_MONTH_NAMES = (
    *("jan|jän|ene", "feb|fév|fev", "mar|mär|mrz|mrt", "apr|avr|abr", "may|mai|mei|mag"),
    *("jun|juin|giu", "jul|juil|lug", "aug|aoû|aou|ago", "sep|set", "oct|okt|out|ott"),
    *("nov", "dec|dez|déc|dic"),
)
_SPLIT = re.compile(
    r"(?P<date>.*?)(?:(?:^|[T\s_,]+|(?<=\d{4})[-:])(?P<time>\d\d?:\d\d.*)"
    r"|[T\s_]+(?P<bare>\d\d[.h-]\d\d(?:[.-]\d\d)?|(?<=[-/.\d]{8}[T\s_])\d{4}(?:\d\d)?Z?))?",
    re.I | re.S,
)
_TIME = re.compile(
    r"(\d\d?)[:.h-]?(\d\d)(?:[:.-]?(\d\d)([.,]\d+)?)?\s*(?:([ap])\.?m\.?)?\s*"
    r"\(?(?:z|utc|gmt|[a-z]{1,3}t)?\s*(?:([-+])(\d\d?):?(\d\d)?)?\)?",
    re.I,
)
_WEEKDAY = re.compile(
    r"[(（]?(?<![^\W\d_])((mon|tues?|wed(nes)?|thu(rs?)?|fri|sat(ur)?|sun)(day)?"
    r"|(mon|diens|donners|frei|sams|sonn)tag|mittwoch|mo|di|mi|do|fr|sa|so"
    r"|(lun|mar|mercre|jeu|vendre|same)di|dimanche"
    r"|lunes|martes|mi[eé]rcoles|jueves|viernes|s[aá]bado|domingo|(星期|周).)(?![^\W\d_])[.,)]*",
    re.I,
)
# As in "Jun 13 00:10:00 2016".
_YEAR_AFTER_TIME = re.compile(r"^(\w+ +\d\d?) (\d\d:\d\d:\d\d)(?: [A-Z]{3,4})? (\d{4})$")
_OFFSET = re.compile(r"(?:(?<=[\d\s])(?:z|utc|gmt)|([-+])(\d\d?):?(\d\d)?)\)?$", re.I)
_LETTERS = re.compile(r"[^\W\d_]{2}")
_DATE = re.compile(r"(\w+?)(?:st|nd|rd|th)?[-/.\s年]+(\w+?)(?:st|nd|rd|th)?[-/.,\s月]+(\d+)[.日]?")


class Days(NamedTuple):
    """Days since 1970 for each order of the fields; NaN where that order gives no date."""

    day_first: float
    month_first: float
    year_first: float


NO_DAYS = Days(float("nan"), float("nan"), float("nan"))


def split_stamp(text: str) -> tuple[str, str]:
    """The date and the time of day. Either may be empty."""
    plain = text if text.isascii() else unicodedata.normalize("NFKC", text)
    if _LETTERS.search(plain):
        plain = _YEAR_AFTER_TIME.sub(r"\1 \3 \2", _WEEKDAY.sub("", plain).strip())
    parts = _SPLIT.fullmatch(plain.strip(" \t'\","))
    assert parts
    day, time = parts["date"], parts["time"] or parts["bare"] or ""
    if not day and " " in time:
        time, _, last = time.rpartition(" ")
        return (last, time) if read_date(last) is not NO_DAYS else ("", f"{time} {last}")
    return day, time


@lru_cache(maxsize=32_768)
def read_date(text: str) -> Days:
    plain = text.lower()
    fields = re.fullmatch(r"(\d{4})(\d\d)(\d\d)", plain) or re.fullmatch(
        r"(\d\d)([a-z]{3})(\d\d|\d{4})", plain
    )
    fields = fields or (_DATE.fullmatch(plain) if len(plain) < 40 else None)
    if fields is None:
        return NO_DAYS
    first, second, third = fields.groups()
    if len(first) == 4 and first.isdecimal():
        days = [_days(first, second, third)] * 3
    elif not (first + second).isdecimal():
        day, month = (first, second) if first.isdecimal() else (second, first)
        days = [_days(third, month, day)] * 3
    else:
        days = [
            _days(third, second, first),
            _days(third, first, second),
            _days(first, second, third),
        ]
    return Days(*days) if any(day == day for day in days) else NO_DAYS


@lru_cache(maxsize=32_768)
def read_time(text: str) -> float:
    """Seconds since midnight, less the UTC offset if there is one; NaN if it is no time."""
    fields = _TIME.fullmatch(text)
    if fields is None:
        return float("nan")
    hour, minute, second = (int(fields[place] or 0) for place in (1, 2, 3))
    if fields[5]:
        hour = hour % 12 + 12 * (fields[5].lower() == "p") if hour <= 12 else hour
    seconds = hour * 3600 + minute * 60 + second + float((fields[4] or "0").replace(",", "."))
    if minute > 59 or second > 60 or seconds > DAY_S:
        return float("nan")
    offset = int(fields[7] or 0) * 3600 + int(fields[8] or 0) * 60
    return seconds + (offset if fields[6] == "-" else -offset)


def utc_offset_s(time: str) -> int | None:
    """Of a time of day, or of its last few letters."""
    fields = _OFFSET.search(time.strip())
    if fields is None:
        return None
    seconds = int(fields[2] or 0) * 3600 + int(fields[3] or 0) * 60
    return -seconds if fields[1] == "-" else seconds


def month_number(word: str) -> int | None:
    found = (n for n, names in enumerate(_MONTH_NAMES, 1) if re.match(names, word))
    return next(found, None)


def _days(year: str, month: str, day: str) -> float:
    try:
        century = {2: 1900 if int(year) >= 80 else 2000, 4: 0}[len(year)]
        number = int(month) if month.isdecimal() else month_number(month) or 0
        return date(century + int(year), number, int(day)).toordinal() - _EPOCH
    except (KeyError, ValueError, OverflowError):
        return float("nan")
