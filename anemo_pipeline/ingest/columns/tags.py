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
    r"wtc.?MainSRpm": "rotor speed",
    r"wtc_": "internal",
    # Vestas numbers the columns of an export.
    r"(?:(?<=Avg\.)|(?<=Max\.)|(?<=Min\.)|(?<=StdDev)) \(\d+\)$": "",
    # Enercon
    r"Nacel position including cable twisting": "nacelle position",
    r"(?<=\. )Rotation$|^(Rotor)?Drehzahl": "rotor speed",
    # Parts of any turbine
    r"(WROT\W?_?)?(?<![a-z])Rot.?Sp(ee)?d|^Rs(?=_(avg|min|max|std)$)": "rotor speed",
    r"(yaw|pitch\d?|tip|drive.?train).?(speed|rate)|WGEN": "motor",
    r"^kW$": "power kW",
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
    r"^AT_?([CF])(?![a-z])": r"air temperature \1",
    # windPRO repeats the quantity, and adds its limits, after a bar.
    r"(?-i:UID)(_[^|]*)(\|.*)?$": r"\1",
    # Too short to be trusted anywhere else in a name
    r"(?<=[\dm])[_ ]Q$": "qual",
    r"[_ ]OK$": "valid",
    # Earlier in a name, it may introduce the sensor's own number.
    r"serial[ _]?(no|nr|number)?\.?$": "setting",
    # A historian's "process value"
    r"\.PV(?![a-z])": "",
    # The unit of a variance
    r"[(\[](m\^?2[/ ]s\^?-?2|\(m/s\)\^?2)[)\]]": "",
    # Sonics and lidars
    r"(?<![a-z])[xyz][-_ ]?wind|wind[-_ ]?[uvw]$": "component",
    r"(?<![a-z])u_?star|(?<![a-z])u\*": "friction",
    r"^SOS(?![a-z])": "sound",
    # The unit, as in Ch12_Avg_V, or a supply, as in 12V_Avg
    r"(?<=[\dV])[_ ](avg|min|max|sd|std)[_ ]V$": "volts",
    r"(?<![a-z\d.])(3|5|12|24)([._]\d)?V(?![a-z\d])": "volts",
}
_PATTERNS = {re.compile(tag, re.I): f" {words} " for tag, words in _TAGS.items()}


def in_plain_words(name: str) -> str:
    for tag, words in _PATTERNS.items():
        if tag.search(name):
            return tag.sub(words, name, 1)
    return name
