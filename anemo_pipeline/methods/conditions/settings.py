"""The `[conditions]` section, and the names of the symptoms."""

from typing import Annotated

from pydantic import Field, NonNegativeFloat, PositiveFloat, PositiveInt

from anemo_pipeline.options import Options

VERSION = 5

STOPPED = "stopped"
STUCK = "stuck"
FROZEN = "frozen"
SLOWED = "slowed"
NEAR_ICE = "near_ice"
OUT_OF_RANGE = "out_of_range"
SPIKE = "spike"
CLIPPED = "clipped"
LEAP = "leap"
DISAGREES = "disagrees"
ASTRAY = "astray"
# Still at the edge of a window, with no wind to prove anything. Its rows stay sound;
# it only carries a standstill from one window into the next.
RESTING = "resting"
# A thermometer's whole window, far from frost. It rules out ice when the thermometer is lost.
MILD = "mild"
MISSING = "missing"
PATCHY = "patchy"
VOLTAGE = "voltage"
HARMLESS = (RESTING, MILD, MISSING, PATCHY, VOLTAGE)
# These two are the whole station's, which stands in a spell as a sensor without a name.
NO_DATA = "no_data"
ALL_STILL = "all_still"
STATION = ""
# No worn bearing holds a cup in more wind than this, nor takes more than its square from the
# square of the speed.
HIGHEST_STALL_M_S = 2.0


class ConditionSettings(Options):
    max_speed_m_s: PositiveFloat = 75.0
    floor_m_s: NonNegativeFloat = 0.55
    """A stopped cup reads its calibration offset, which is below this for common cups."""
    turning_m_s: PositiveFloat = 3.0
    """Any cup or vane that is free to move does so in this wind."""
    farm_turning_m_s: PositiveFloat = 5.0
    """Turbines stand far apart, so one can lie in a calm while the others have a breeze."""
    light_air_m_s: PositiveFloat = 1.0
    """About the starting threshold of cups and vanes. Counts as wind only in frost."""
    min_stuck_samples: PositiveInt = 6
    """So many equal values in a row are no chance."""
    failed_after_h: PositiveFloat = 2.0
    """How long a cup may stand still in a mild wind of twice `turning_m_s`."""
    icing_below_c: float = 2.0
    """Above 0: the thermometer is often near the ground, and wet cups cool by evaporation."""
    thaw_degree_hours: PositiveFloat = 36.0
    """Warmth above 1 C that no ice on a cup outlasts, such as 12 hours at 4 C."""
    ice_margin_h: NonNegativeFloat = 1.0
    """Flagged before and after ice."""
    slowed_by_ice_pct: PositiveFloat = 12.0
    """Well beyond the 6 % of a worn bearing, which must stay visible in winter."""
    longest_lone_ice_h: PositiveFloat = 24.0
    """With no thermometer, only its length tells a failure from ice."""
    longest_shared_ice_h: PositiveFloat = 120.0
    ice_free_months: tuple[Annotated[int, Field(ge=1, le=12)], ...] = ()
    """Stands in for a thermometer: a record does not say which hemisphere it is from."""
    heated: tuple[str, ...] = ()
    """Sensors that are not left out for ice on their neighbours."""
    spike_m_s: PositiveFloat = 3.0
    """The smallest leap that is a spike."""
    shortest_hole_h: PositiveFloat = 6.0
    """Shorter holes count only against the recovery."""
    low_battery_pct: Annotated[float, Field(ge=0, le=100)] = 92.0
    """Of its usual voltage at night. A lead battery that is down to this is nearly empty."""
    lasting_ice_days: PositiveFloat = 3.0
    """Longer ice is a fault of the station, and raises an alert."""
    recovery_target_pct: Annotated[float, Field(ge=0, le=100)] = 90.0
    """Valid speeds at the top height, in the last 30 days. 0 turns the check off."""
