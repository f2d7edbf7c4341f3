"""Makers' abbreviations, and the plain words that they stand for."""

import re

# The first that is found in a name is replaced. What stands around it, such as the statistic or
# the turbine's id, stays.
_TAGS = {
    # Siemens
    r"wtc.?AcWindSp": "wind speed",
    r"wtc.?(Pr|Se)WindSp": r"wind speed \1",
    r"wtc.?ActualWindDirection": "wind direction",
    r"wtc.?(NacelPos|(Sc)?YawPos)": "nacelle position",
    r"wtc.?ActPower": "active power",
    r"wtc.?PitcPos": "pitch",
    r"wtc.?AmbieTmp": "ambient temperature",
    r"wtc_": "internal",
    # IEC 61400-25
    r"(W(MET|NAC)\W?_?)?(Hor)?Wd.?Spd": "wind speed",
    r"(W(MET|NAC)\W?_?)?(Hor)?Wd.?Dir": "wind direction",
    r"WNAC\W?_?Dir": "nacelle direction",
    r"W(MET|NAC)\W?_?(Env|Ex)Tmp": "ambient temperature",
    r"WTUR\W?_?W(?![a-z])": "active power",
    r"WROT\W?_?BlPthAngVal": "pitch",
    # Campbell wind vectors. formats/campbell.py knows what the numbered ones are.
    r"_WVc(\([\d,]+\))?$|_(S|D1|DU)_WVT$": "",
    r"_SD[1U]_WVT$": "sd",
    r"_U_WVT$": "resultant",
    # Sonics and lidars
    r"(?<![a-z])[xyz][-_ ]?wind|wind[-_ ]?[uvw]$": "component",
    # The unit, as in Ch12_Avg_V
    r"(?<=\d)[_ ](avg|min|max|sd|std)[_ ]V$": "volts",
}
_PATTERNS = {re.compile(tag, re.I): f" {words} " for tag, words in _TAGS.items()}


def in_plain_words(name: str) -> str:
    for tag, words in _PATTERNS.items():
        if tag.search(name):
            return tag.sub(words, name, 1)
    return name
