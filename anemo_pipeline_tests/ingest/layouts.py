"""Two days of the bundled mast, written as each maker's logger would."""

import json
from functools import cache
from pathlib import Path

import pandas as pd

import anemo_pipeline.sample
from anemo_pipeline_tests.ingest.samples import text


@cache
def _month():
    path = Path(anemo_pipeline.sample.__file__).parent / "brightwind" / "2016-04.csv.gz"
    return pd.read_csv(path, index_col=0, parse_dates=True)


def real_mast(days=2):
    return _month()["2016-04-13":][: round(144 * days)].copy()


def written(head, mast, columns, stamp="%Y-%m-%d %H:%M:%S", gap=",", tail=()):
    """A column's entry is the mast's column to fill it with, or a constant."""
    table = pd.DataFrame({name: mast.get(of, of) for name, of in columns.items()}, mast.index)
    rows = (gap.join([f"{time:{stamp}}", *map(str, row)]) for time, *row in table.itertuples())
    *above, first = head
    return text(*above, gap.join([first, *columns]), *rows, *tail)


def nrg_channel(number, description, unit, height="0.00", mark=":", **more):
    fields = {"Description": description, "Units": unit, "Height": height}
    fields |= {name.replace("_", " ").title(): value for name, value in more.items()}
    first = f"Channel{mark or ' #'}\t{number}"
    return [first, *(f"{name}{mark}\t{value}" for name, value in fields.items()), ""]


def nrg_logr(mast):
    head = ["NRG Systems Data Logger", "Serial Number:\t945800001", "", "Sensor History"]
    head += nrg_channel(1, "NRG 200M Vane 78m", "deg")
    head += nrg_channel(5, "NRG T60", "deg_C")
    head += nrg_channel(12, "Wind sensor supply", "V")
    head += nrg_channel(401, "Thies FCA", "m/s", "80.20", serial_number="711", scale_factor=0.046)
    head += nrg_channel(402, "NRG S1_50m_spare", "m/s")
    head += nrg_channel(102, "Lufft WS600", "deg", measurand="Wind Direction Fast")
    head += nrg_channel(106, "Lufft WS600", "deg_C", measurand="Dew Point")
    head += nrg_channel(308, "Azimuth Angle", "Degrees")
    columns = {"Ch1_Avg_deg": "Dir78mS", "Ch1_Gust_Dir_deg": 0, "Ch5_Avg_deg_C": "T2m"}
    columns |= {"Ch5_NotUsed": 0, "Ch12_Avg_V": 12.5, "Ch401_Avg_m/s": "Spd80mN"}
    columns |= {"Ch401_SD_m/s": "Spd80mNStd", "Ch402_Avg_m/s": "Spd40mN"}
    columns |= {"Ch102_Avg_deg": "Dir38mS", "Ch106_Avg_deg_C": "T2m", "Ch308_Avg_Degrees": 133.7}
    return written([*head, "Data", "Timestamp"], mast, columns, "%Y-%m-%dT%H:%M:%SZ", "\t")


def nrg_cloud(mast):
    head = ["NRG Export Service", "", "Sensor History"]
    head += nrg_channel(1, "NRG 40C", "m/s", "80.00", type="Anemometer")
    for number in range(2, 80):
        head += nrg_channel(number, "PVT1 10m N", "C", math_type="(0-5)V, Diff, 15uA, 2/4w")
    columns = {"Ch1_Anem_80.00m_N_Avg_m/s": "Spd80mN", "Ch2_Therm_1.50m_N_Avg_C": "T2m"}
    return written([*head, "Data", "Timestamp"], mast, columns, gap="\t")


def nrg_sdr(mast, serial="SN:1001", slope=0.765):
    head = ["SDR\t7.7.6", "", "-----Sensor Information-----"]
    for number, height in enumerate((80, 80, 60), 1):
        said = {"serial_number": serial, "scale_factor": slope} if number == 1 else {}
        head += nrg_channel(number, "NRG #40 Anem. m/s", "m/s", f"{height} m", "", **said)
    head += nrg_channel(7, "Custom", "Degrees", "78 m", "", type=3)
    columns = {"CH1Avg": "Spd80mN", "CH2Avg": "Spd80mS", "CH3Avg": "Spd60mN", "CH7Avg": "Dir78mS"}
    return written([*head, "Date & Time Stamp"], mast, columns, gap="\t")


def kintech_atlas(mast, slope=0.046):
    channels = [
        {"ColumnPrefix": "FRQ(1)", "Name": "Top", "Units": "m/s", "Height": 80.0, "Slope": slope},
        {"ColumnPrefix": "ANL(1)", "Name": "A1_WD_78_180", "Units": "°", "Height": 78.0},
    ]
    columns = {"Battery": 12.9, "Top": "Spd80mN", "Top-STDev": "Spd80mNStd", "Top-TI30": 0.1}
    head = [
        "0" * 128,
        f"Kintech Engineering Atlas Output Data File#2.0#UTC+00:00:00#Ridge#{json.dumps(channels)}",
        "DateTime Battery FRQ(1) FRQ(1)-STDev FRQ(1)-TI30 ANL(1) ANL(5) ",
        "DateTime",
    ]
    columns |= {"A1_WD_78_180": "Dir78mS", "A5_PR_10_0_600-1100": "1,013.2"}
    return written(head, mast, columns, "%Y-%m-%d,%H:%M", " ")


def meteo_32(mast):
    columns = {"s1a": "Spd80mN", "s1x": "Spd80mNMax", "s1s": "Spd80mNStd", "d1a": "Dir78mS"}
    columns |= {"t1a": "T2m", "b1a": 916, "vxa": 125}
    return written(["date,time"], mast, columns, "%Y-%m-%d,%H:%M:%S")


def meteo_40(mast):
    columns = {"Top;wind_speed;Avg": "Spd80mN", "Sonic;wind_speed_vertical;Avg": 0.1, "V;Avg": 12.1}
    tail = [
        "",
        "[System]",
        "firmware=1.0-11812",
        "time=2016-04-15 00:00:01",
        "coordinates=53.3,6.2",
    ]
    tail += ["[Top;wind_speed]", "sensor_height=80", "var_slope=0.046", "statistics=1,2,3"]
    return written(["Date/time"], mast, columns, tail=tail)


def wind_vector(mast):
    lines = written(
        ['"TOA5","ridge","CR1000"', "TIMESTAMP"],
        mast,
        {"WS80_WVc(1)": "Spd80mN", "WS80_WVc(2)": "Dir78mS", "WS80_WVc(3)": "Dir78mSStd"},
    ).splitlines()
    return text(*lines[:2], "TS,m/s,m/s,m/s", ",WVc,WVc,WVc", *lines[2:])


def wind_vector_in_mph(mast):
    mast = mast.assign(mph=mast["Spd80mN"] / 0.44704)
    fills = ["mph", "mph", "Dir78mS", "Dir78mSStd"]
    columns = {f"WS_mph_WVc({number})": fill for number, fill in enumerate(fills, 1)}
    return written(["TIMESTAMP"], mast, columns | {"AT_C_Avg": "T2m", "12V_Avg": 12.0})


def windcube_v1(mast):
    columns = {"Tm": 21.5, "Vhm1": "Spd80mN", "dVh1": "Spd80mNStd", "Azim1": "Dir78mS"}
    columns |= {"um1": "Spd40mN", "CNRm1": -10.5, "Vhm2": "Spd80mS"}
    head = ["HeaderLength=2", "Altitudes(m)=\t80\t100", "Date"]
    return written(head, mast.shift(freq="10min"), columns, "%d/%m/%Y %H:%M:%S", "\t")


def windcube(mast):
    columns = {"Int Temp (°C)": 21.5, "Ext Temp (°C)": 0, "Rel Humidity (%)": 0, "Vbatt (V)": 12}
    for name in ("Z-wind", "Z-wind Dispersion", "Dopp Spect Broad", "Wind Speed Dispersion"):
        columns[f"80m {name} (m/s)"] = "Spd80mNStd"
    columns |= {"80m Wind Speed (m/s)": "Spd80mN", "80m CNR (dB)": -10.5}
    head = ["HeaderSize=2", "Altitudes (m)=\t40\t80", "Timestamp (end of interval)"]
    return written(head, mast.shift(freq="10min"), columns, "%Y/%m/%d %H:%M", "\t")


def zx_lidar(mast):
    columns = {"Timestamp (s)": 513820800, "Battery (V)": 12.1, "Upper Temp. (C)": 25}
    columns |= {"Met Air Temp. (C)": "T2m", "Met Wind Speed (m/s)": "Spd40mN"}
    columns |= {
        "Packets in Average at 80m": 35,
        "Wind Direction (deg) at 80m": "Dir78mS",
        "Horizontal Wind Speed (m/s) at 80m": "Spd80mN",
        "Horizontal Wind Speed Max (m/s) at 80m": "Spd80mNMax",
        "Horizontal Wind Speed Std. Dev. (m/s) at 80m": "Spd80mNStd",
        "Vertical Wind Speed (m/s) at 80m": 0.1,
        "TI at 80m": 0.1,
    }
    head = [
        "CSV Converter: v1.209,Unit: 321,Measurement heights: 80m 40m",
        "Reference,Time and Date",
    ]
    return written(head, mast, columns, "7,%d/%m/%Y %H:%M:%S")


def weekdays(mast):
    return written(["Time"], mast, {"Spd80m": "Spd80mN"}, "%Y/%m/%d %A %H:%M:%S", "\t")


def short_names(mast):
    columns = {"ane80": "Spd80mN", "ane80_sd": "Spd80mNStd", "AvgTe.5": "T2m", "AT_75": "T2m"}
    return written(["Timestamp"], mast, columns)


# Each layout's sensors, as name: kind, height and statistics. The first cup holds Spd80mN.
LAYOUTS = {
    nrg_logr: {
        "Ch1_Avg_deg": ("vane", None, "mean"),
        "Ch5_Avg_deg_C": ("thermometer", None, "mean"),
        "Ch401_Avg_m/s": ("anemometer", 80.2, "mean std"),
        "Ch402_Avg_m/s": ("anemometer", None, "mean"),
        "Ch102_Avg_deg": ("vane", None, "mean"),
    },
    nrg_cloud: {"Ch1_Anem_80.00m_N_Avg_m/s": ("anemometer", 80, "mean")},
    nrg_sdr: {
        "CH1Avg": ("anemometer", 80, "mean"),
        "CH2Avg": ("anemometer", 80, "mean"),
        "CH3Avg": ("anemometer", 60, "mean"),
        "CH7Avg": ("vane", 78, "mean"),
    },
    kintech_atlas: {
        "Battery": ("battery", None, "mean"),
        "Top": ("anemometer", 80, "mean std"),
        "A1_WD_78_180": ("vane", 78, "mean"),
    },
    meteo_32: {
        "s1a": ("anemometer", None, "mean std max"),
        "d1a": ("vane", None, "mean"),
        "t1a": ("thermometer", None, "mean"),
        "b1a": ("barometer", None, "mean"),
    },
    meteo_40: {"Top;wind_speed;Avg": ("anemometer", 80, "mean")},
    wind_vector: {
        "WS80_WVc(1)": ("anemometer", 80, "mean"),
        "WS80_WVc(2)": ("vane", 80, "mean std"),
    },
    wind_vector_in_mph: {
        "WS_mph_WVc(1)": ("anemometer", None, "mean"),
        "WS_mph_WVc(3)": ("vane", None, "mean std"),
        "AT_C_Avg": ("thermometer", None, "mean"),
    },
    windcube_v1: {
        "Vhm1": ("anemometer", 80, "mean std"),
        "Azim1": ("vane", 80, "mean"),
        "Vhm2": ("anemometer", 100, "mean"),
    },
    windcube: {"80m Wind Speed": ("anemometer", 80, "mean std")},
    zx_lidar: {
        "Battery": ("battery", None, "mean"),
        "Met Air Temp.": ("thermometer", None, "mean"),
        "Wind Direction at 80m": ("vane", 80, "mean"),
        "Horizontal Wind Speed at 80m": ("anemometer", 80, "mean std max"),
    },
    weekdays: {"Spd80m": ("anemometer", 80, "mean")},
    short_names: {
        "ane80": ("anemometer", 80, "mean std"),
        "AvgTe.5": ("thermometer", None, "mean"),
        "AT_75": ("thermometer", 75, "mean"),
    },
}


def understood(reading):
    record = reading.record
    return {
        one.name: (one.kind, one.height_m, " ".join(s for n, s in record.channels if n == one.name))
        for one in record.sensors
    }
