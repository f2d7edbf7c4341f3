"""The detector's constants: what each means, and how it was chosen. docs/model.md has the model.

(a) is assumed, from what is known of the instruments. (m) was measured on the untouched masts, and
(f) on turbines 49 to 72 of SDWPF. (t) was tuned on injected faults, with seeds below 100.
"""

# How often things happen to one sensor.
FAULTS_PER_YEAR = 0.2  # (a) a mast's anemometer starts to read wrongly
NACELLE_FAULTS_PER_YEAR = 4.0  # (f) the same behind a rotor, where faults come and go
FRICTION_PER_YEAR = 0.1  # (m) a bearing starts to drag
POWER_CHANGES_PER_YEAR = 0.5  # (a) a turbine's power curve moves
EXPOSURES_PER_YEAR = 0.03  # (t) something new shelters one given sector
RIVALS_PER_YEAR = 0.5  # (a) the profile, a wake or one type of instrument moves, by itself
HIGH_SHARE, NACELLE_HIGH_SHARE = 0.12, 0.15  # (t, f) faults that read high
FAULTY_FROM_START = 0.02  # (a) sensors that are wrong when they go up
DAMAGED_TOGETHER = 0.05  # (m) a cup starts to read low within days of another
SLOW_SHARE = 0.3  # (a) faults that grow steadily, against those that step
CHANGES_OF_SIZE = 0.001  # (t) a fault's chance to take another size, against that of a new one
USUAL_WINDOWS, NACELLE_USUAL_WINDOWS = 30.0, 4.0  # (m, f) how long a fault lasts
ENDING_SHARE = 0.3  # (t) faults that go away by themselves
EXCHANGED_IN_OUTAGE = 0.2  # (a) a sensor that alone gave nothing comes back as another
EXCHANGED_IN_GAP = 0.03  # (m) the same after the whole logger was off
WORN_SHARE = 0.1  # (a) exchanges in which the old bearing dragged, or the new one does

# What is worth reporting.
MISS_COST = 30.0  # (t) a fresh fault missed, in needless climbs
FRESH_WINDOWS = 6  # (t) for how long a fault is fresh, and that cost counts in full
LEAST_GAIN = 1.6  # (t) the least gain, over the least loss
LEAST_FRICTION_M2_S2 = 0.42  # (m) a stall of 0.65 m/s; sound cups reach less in the cold
MAKES_DIFFER_M2_S2 = 0.9  # (m) by how much new cups' stall speeds squared may differ
EXCHANGE_PCT = (0.7, 8.0)  # (a) by how much their calibrations may

# Log odds at which a finding...
KEEPING_ODDS = -2.0  # (t) is withdrawn; it opens at 0
ESTABLISHED_ODDS = 10.0  # (a) can only end, and no longer be withdrawn
TIED_MARGIN, DISPUTED_MARGIN = 1.0, 4.0  # (t) leads the next cause; and needs no caveat
BRIEF_PENALTY = 1.5  # (t) must be higher if one window long: weather has heavy tails
REVISED_WINDOWS = 2  # (a) windows for which an end or a logging error stays on trial

# How a sound comparison strays. A season is given against one window's weather.
WINDOW_OVER_DAYS = 2.0  # (m) a window's variance, over what the spread of its days implies
DAYS_WORTH_WINDOWS = 12.0  # (t) windows after which the steps between them count as much
FROST_WIDENING, ICE_WIDENING = 1.5, 3.0  # (t) the weather in frost, and near ice
UNREST_KEPT = 0.6  # (t) the share of an unsettled window's extra noise that the next has
SEASON_SHARE, LIGHT_SEASON_SHARE = 0.6, 1.2  # (t) the season in wind or by sector; in light wind
BLIND_SEASON = 0.6  # (t) how much larger it is without a vane
PROFILE_POWER = 1.75  # (m) of the distance in log height, for the variance of its drift; 2 is shear
GROUND_DRIFT_PCT, GROUND_STALL_M2_S2 = 1.5, 0.3  # (m) grass and snow, for a cup at 10 m
TYPE_DRIFT_PCT = 0.7  # (m) sonics against cups
STALL_DRIFT_M2_S2, PAIR_STALL_M2_S2 = 0.07, 0.25  # (m) a sound bearing over time; within a pair
FLEET_SPREAD_PCT = (2.4, 6.0)  # (f) the least and most by which sound power curves differ
FLEET_POWER_DRIFT, LONE_POWER_DRIFT = 0.25, 1.6  # (f) times `power_drift_pct`, in a fleet; alone

# Logging errors, in log-likelihood of the rows.
ERROR_PENALTY = 60.0  # (t) what undoing one must gain
REPAIR_SHARE, KEEPING_SHARE = 0.3, 0.67  # (t) the share of that to end one; to keep one
ROWS_PER_OBSERVATION = 6  # (m) errors last for about an hour
STEP_WORTH = 0.3  # (t) the share of the gain in the residuals' steps that counts
STEPS_SHARE = 0.3  # (t) the share of the penalty that steps must earn, where only they tell
BACK_WITHIN_DAYS = 3  # (a) one that is back this soon had not been put right
NORMAL_ENOUGH = 1.4  # (t) the median error that may be left, in standard deviations
CHANNEL_PENALTY = 3.0  # (t) for each channel that one touches
CLEAR_LEAD = 2.0  # (t) over the opposite change of the other channels, or both are named
SHADOW_WORTH = 0.15  # (t) the share of their gain that counts in telling which vane turned
MOST_NEW_ERRORS, PARTS_OF_WINDOW = 3, 3  # (a) in one window; in which a brief one is looked for
LEAST_VANE_SCATTER_DEG = 3.0  # (m) of the difference between two
LEAST_TURN_DEG, LEAST_COMMON_TURN_DEG = 7.5, 10.5  # (m) against another vane; by shadows alone
ERROR_WIND_M_S = 1.5  # (a) vanes and ratios say nothing in lighter wind
