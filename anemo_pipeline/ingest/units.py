"""Files' units, and their conversion to m/s, degrees, Celsius, %, hPa, V, kW and rpm."""

import re
import unicodedata
from dataclasses import dataclass
from functools import cache, lru_cache

from anemo_pipeline.record import FloatArray, Kind, Statistic


@dataclass(frozen=True)
class Unit:
    """The standard value is (value - zero) * scale."""

    symbol: str
    kinds: tuple[Kind, ...]
    spellings: str
    scale: float = 1.0
    zero: float = 0.0

    def convert(self, values: FloatArray, statistic: Statistic) -> FloatArray:
        zero = 0.0 if statistic == "std" else self.zero
        return values if (self.scale, zero) == (1, 0) else (values - zero) * self.scale


_PER = "(/|per|p)?"
_DEGREES = "(°|deg|degrees?|grad)"
_OTHERS = "hz|rad/s|mv|amps?|db|mm|[km]wh|kvar?|w/m2"
# The first of each kind is the standard one.
UNITS = (
    Unit("m/s", ("anemometer",), rf"(m|met(er|re)s?){_PER}(s|se[ckg]|second)(-1)?|米/秒|м/с"),
    Unit("mph", ("anemometer",), rf"mph|(mi|miles?){_PER}(h|hr|hour)", 0.44704),
    Unit("km/h", ("anemometer",), rf"kph|(km|kilomet(er|re)s?){_PER}(h|hr|hour)(-1)?", 1 / 3.6),
    Unit("knots", ("anemometer",), "kn|kts?|knots?|knoten", 1852 / 3600),
    Unit("ft/s", ("anemometer",), rf"fps|(ft|feet){_PER}(s|sec|second)", 0.3048),
    Unit("cm/s", ("anemometer",), rf"cm{_PER}s(-1)?", 0.01),
    Unit("mm/s", ("anemometer",), rf"mm{_PER}s(-1)?", 0.001),
    Unit("deg", ("vane", "pitch"), _DEGREES),
    Unit("rad", ("vane", "pitch"), "rad|radians?", 57.29577951308232),
    Unit("C", ("thermometer",), rf"{_DEGREES}?(c|cel[sc]ius)"),
    Unit("F", ("thermometer",), rf"{_DEGREES}?(f|fahrenheit)", 5 / 9, 32.0),
    Unit("K", ("thermometer",), rf"{_DEGREES}?(k|kelvin)", 1.0, 273.15),
    Unit("%", ("hygrometer",), "%|%rh|%rf|pct|percent"),
    Unit("hPa", ("barometer",), "hpa|mbar|millibars?"),
    Unit("kPa", ("barometer",), "kpa", 10.0),
    Unit("Pa", ("barometer",), "pa", 0.01),
    Unit("mmHg", ("barometer",), "mmhg|torr", 1.333224),
    Unit("inHg", ("barometer",), "inhg", 33.86389),
    Unit("V", ("battery",), "v|vdc|volts?"),
    Unit("kW", ("power",), "kw|kilowatts?"),
    Unit("W", ("power",), "w|watts?", 0.001),
    Unit("MW", ("power",), "mw|megawatts?", 1000.0),
    Unit("rpm", ("rotor",), "rpm|[1ur]/min"),
    Unit("other", (), f"other|{_OTHERS}"),
)


@lru_cache(maxsize=4096)
def find_unit(text: str) -> Unit | None:
    # The ordinal sign is often typed for the degree sign, and a wrong code page garbles it.
    plain = unicodedata.normalize("NFKC", re.sub("Â?[º˚°\ufffd]", "°", text)).lower()
    plain = re.sub(r"[\s_.^*·()\[\]]", "", plain).replace("−", "-")
    return next((unit for unit in UNITS if re.fullmatch(unit.spellings, plain)), None)


def is_unknown_unit(text: str) -> bool:
    """Written like a unit of speed, but none that is known: it must not pass for m/s."""
    like_one = re.fullmatch(r"(?i)[a-z]{1,12}/[a-z]{1,12}|bft|beaufort", text.strip())
    return like_one is not None and text.lower() not in ("n/a", "n/s") and not find_unit(text)


@cache
def units_of(kind: Kind) -> tuple[Unit, ...]:
    return tuple(unit for unit in UNITS if kind in unit.kinds)


@cache
def symbols_of(kind: Kind) -> tuple[str, ...]:
    return tuple(unit.symbol for unit in units_of(kind))
