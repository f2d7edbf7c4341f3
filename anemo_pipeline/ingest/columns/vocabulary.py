"""The words found in column names: lower case, without accents."""

import re

from anemo_pipeline.record import Kind, Statistic


def _words(text: str) -> frozenset[str]:
    return frozenset(text.split())


_KINDS: dict[Kind, str] = {
    "pitch": "pitch ba bladeangle blattwinkel pab 桨距角",
    "hygrometer": "rh hum humidity humid relhum feuchte humidite humedad umidade 湿度",
    "thermometer": "temp tmp temperature temperatur temperatura thermometer therm airt airtc "
    "airtf tair tamb ot etmp 温度 气温 気温 температура",
    "vane": "dir direction wd wdir vane wa richtung wr windfahne direccion direcao veleta "
    "girouette 风向 風向 направление",
    "power": "power pwr pow leistung puissance potencia patv 功率",
    "anemometer": "speed spd ws wsp wspd windsp ane anem anemo anemometer anemometre anemometro "
    "cup vel velocity geschwindigkeit wg ff vitesse velocidad velocidade velocita windsnelheid "
    "风速 風速 скорость",
}
# In order of precedence: "anemometer temperature" is a temperature.
KIND_WORDS = {word: kind for kind, words in _KINDS.items() for word in words.split()}
KIND_LETTERS: dict[str, Kind] = {
    "v": "anemometer",
    "u": "anemometer",
    "d": "vane",
    "t": "thermometer",
    "p": "power",
}
# These tell the kind only where the name has no other word.
SOLE_WORDS: dict[str, Kind] = {
    "wind": "anemometer",
    "at": "thermometer",
    "ta": "thermometer",
    "te": "thermometer",
}

_STATISTICS: dict[Statistic, str] = {
    "std": "std sd stdev stddev stdv sdev dev deviation dispersion sigma sig stabw desv 标准差 "
    "var variance",
    "max": "max maximum gust gusts peak 最大",
    "min": "min minimum 最小",
    "mean": "avg ave ava av average mean mittel mittelwert mw ø moy moyenne media 平均",
}
STATISTIC_WORDS = {word: name for name, words in _STATISTICS.items() for word in words.split()}

COMPASS = (
    *("N", "NNE", "NE", "ENE", "E", "ESE", "SE", "SSE"),
    *("S", "SSW", "SW", "WSW", "W", "WNW", "NW", "NNW"),
)
BOOMS = {point.lower(): point for point in (*COMPASS, "A", "B", "C")} | {
    "north": "N",
    "northeast": "NE",
    "east": "E",
    "southeast": "SE",
    "south": "S",
    "southwest": "SW",
    "west": "W",
    "northwest": "NW",
}


def compass_point(bearing_deg: float) -> str:
    return COMPASS[round(bearing_deg / 22.5) % len(COMPASS)]


# They change nothing.
FILLERS = _words(
    "wind wnd air standard horizontal horiz hor at of de du del do vent viento vento luft value "
    "ambient amb outdoor outside external ext aussen active wirk grid grd prod output measured "
    "abs absolute angle blade blds position pos nacelle nac hub height analog environment 环境 "
    "有功 ветра"
)
OUTDOORS = _words(
    "ambient amb outdoor outside external ext environment aussen air ot etmp tamb 环境"
)
# The number after one of these is no height.
COUNTERS = _words("ch chan channel sensor no nr id sn serial mast met mm")
# Such a column says whether to trust a value: by a percentage, a yes, a no, or a code.
GRADES = _words("quality qual qualitat qualite calidad")
SHARES = GRADES | _words("availability available avail coverage recovery confidence verfugbarkeit")
APPROVALS = _words("valid validity enabled")
REJECTIONS = _words("disabled exclude excluded invalid rejected questionable")
QUALITY = SHARES | APPROVALS | REJECTIONS | _words("status flag flags flagged qc qa qf error")
# Such a column is a setting, is computed from a sensor's values, or tells about them.
DERIVED = QUALITY | _words(
    "gain multiplier calibration coefficient coeff threshold setting uncertainty "
    "scale deadband cut cutin cutout "
    "combined composite synth synthetic interpolated modelled modeled mcp reanalysis "
    "ti turbu turbulence intensity shear ratio diff difference delta count cnt samples "
    "tmx tmn time gustdir wpd density energy "
    "vertical vert ux uy uz estimated estimate est synthesized synthesised extrapolated adjusted "
    "normalized normalised predicted forecast long expected theoretical potential setpoint limit "
    "rated factor reactive apparent curve heating heater offset slope sum tot total "
    "median mode range cubic resultant component radial upflow inflow cnr snr doppler "
    "vws rslt friction"
)
# Alone, a column with one of these may be the measurement. Beside its namesake it is not.
AFTERTHOUGHTS = _words(
    "corrected corr calibrated scaled smooth smoothed rolling filtered cleaned filled merged sn id"
)
# Only a turbine has these.
MACHINERY = _words("rotor rtr generator gen shaft gear gearbox stator")
# Such a column measures something else than the weather.
FOREIGN = MACHINERY | _words(
    "fan pump motor rpm sound bearing brg oil winding converter transformer cabinet panel ptemp "
    "logger internal int inside enclosure battery batt bat vbat vbatt supply soil water dew "
    "dewpoint chill module pv solar pressure baro voltage volt volts current cable "
    "pvt precip precipitation rain"
)
STATION_WORDS: dict[Kind, frozenset[str]] = {
    "barometer": _words(
        "pressure press pres baro barometer barometric bp luftdruck pression presion pressao 气压"
    ),
    "battery": _words("battery batt bat battv vbat vbatt batterie bateria voltmeter"),
}
NOT_OF_THE_STATION = MACHINERY | _words(
    "temp temperature current amps charge capacity soc lithium oil hydraulic water vapor vapour "
    "dynamic sea tendency"
)
TURBULENCE = _words("ti turbu turbulence intensity")
YAW = _words("yaw ya ndir heading gondelposition")
VARIANCES = _words("var variance")
# Each stands in for a statistic only where that itself is not logged.
SECOND_CHOICES = VARIANCES | _words("gust gusts")

_TURBINE = r"(?:wtg|wec|wea|wka|wt|turbine|turb|t)[ _#-]?\d{1,4}|[a-z]\d{5}"
TURBINE_ID = re.compile(rf"(?:(?<![a-z\d])|(?-i:(?<=[a-z])(?=W)))(?:{_TURBINE})(?!\d)", re.I)
TURBINE_COLUMN = re.compile(
    r"(wind)?(turbine|turb|wtg|wec|wea|wt|anlage|eolienne|aerogenerador|风机)"
    r"(name|id|no|nr|num|number|code|编号)?"
)
VALUE_COLUMN = re.compile(
    r"(num|numeric|float|double|real|measured|raw|tag|data)?"
    r"(value|val|reading|wert|messwert|valeur|valor)(num|numeric|float|double)?"
)
# These name turbines only where the rest of the table bears that out.
UNIT_COLUMN = re.compile(
    r"(unit|asset|device|station|machine|plant|system|instance)(name|id|no|number)?|name|id"
)
