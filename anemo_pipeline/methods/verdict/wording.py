"""Findings and faults in an analyst's words."""

from collections.abc import Sequence

import numpy as np

from anemo_pipeline.methods.common.power_curves import POWER
from anemo_pipeline.methods.common.statistics import NINETY_FIVE_PERCENT, plain_pct
from anemo_pipeline.methods.diagnosis.state import Assessment
from anemo_pipeline.methods.ensemble.regression import Regression
from anemo_pipeline.methods.evidence import Verdict
from anemo_pipeline.methods.window import WindowInfo

ABSENT = "It has no values in this window."
TOO_FEW_ROWS = "Too few sound rows with enough wind and a working neighbour to compare it with."
TOO_NOISY = "Its neighbours say too little about it in these winds to rule out a fault."
NO_BASELINE = "It has too few sound, windy rows beside another anemometer to learn from yet."
DISPUTED = " A neighbour that errs the other way would look much the same, so check those too."
_NEW = "It seems to be another anemometer, so its level is being learnt afresh."
_OWN_POWER = "its turbine's power"
_SHAPES = {
    "step": "after a step. Check its bearing, and its slope in the logger.",
    "drift": "after a slow drift. Check its bearing.",
    "drag": "and most in light wind, as a bearing does that stalls at {stall:.1f} m/s.",
    "on_off": "on and off, as a binding bearing does: about {on} while it lasts.",
    "from_start": "from its first day. Check its calibration and its mounting.",
}


def loss_interval(residual_pct: float, standard_error_pct: float) -> tuple[float, float, float]:
    """The loss, and the ends of its 95 % interval."""
    half = NINETY_FIVE_PERCENT * standard_error_pct
    return -residual_pct, -residual_pct - half, -residual_pct + half


def verdict_of(window: WindowInfo, sensor: str, finding: Assessment) -> Verdict:
    residual, while_on = finding.residual_pct, finding.while_on_pct
    loss = loss_interval(residual, finding.standard_error_pct)
    witnesses = listed([_OWN_POWER if name == POWER else name for name in finding.witnesses])
    if reason := {"new": _NEW, "unclear": TOO_NOISY}.get(finding.outcome):
        return Verdict(window, sensor, "insufficient_data", reason)
    match finding.outcome:
        case "sound":
            reason = f"No fault shows against {witnesses}.{_unlike_the_fleet(finding)}"
            return Verdict(window, sensor, "healthy", reason, *loss)
        case "unwitnessed":
            reason = (
                f"Assumed sound: it differs from {witnesses}, "
                "but wear makes an anemometer slow, not fast."
            )
            return Verdict(window, sensor, "healthy", reason)
        case "suspect":
            reason = f"Reads {how_far(residual)} against {witnesses}, which may yet be the weather."
            return Verdict(window, sensor, "insufficient_data", reason, *loss)
        case "tied":
            reason = (
                f"Reads {how_far(residual)} against {witnesses}, or one of those errs the other "
                "way: the two fit alike, so check them all."
            )
            return Verdict(window, sensor, "insufficient_data", reason)
        case "paused":
            reason = "Its fault does not show in this window, but has not clearly ended."
            return Verdict(window, sensor, "insufficient_data", reason, *loss)
        case "maybe_ice":
            reason = f"Reads {how_far(residual)}, but only in frost so far: it may be ice."
            return Verdict(window, sensor, "insufficient_data", reason)
    said = f"Reads {how_far(residual)} against {witnesses}"
    if np.isfinite(while_on):
        said += f", on and off: about {how_far(while_on)} while it lasts"
    if np.isfinite(finding.stall_speed_m_s):
        said += f", and more in light wind: it stalls at about {finding.stall_speed_m_s:.1f} m/s"
    return Verdict(window, sensor, "degraded", f"{said}.{_caveat(finding)}", *loss)


def _unlike_the_fleet(finding: Assessment) -> str:
    if not finding.from_fleet_pct:
        return ""
    usually = how_far(plain_pct(finding.from_fleet_pct))
    return f" But it has always read {usually} against the fleet, where turbines differ widely."


def _caveat(finding: Assessment) -> str:
    """What else would explain a fault that so few witnesses show."""
    if finding.compared_with == 1 and POWER in finding.witnesses:
        return " With no neighbour to compare, a change of its power curve would look the same."
    if POWER in finding.witnesses:
        return ""
    if finding.compared_with == 1:
        return " With only two to compare, the slower one is assumed to be at fault."
    if finding.compared_with == 2 and finding.residual_pct > 0:
        return " The other two both reading low would look the same."
    return DISPUTED * finding.disputed


def wear_reason(
    shape: str, residual_pct: float, lasts: bool, against: str, on_pct: float, stall_m_s: float
) -> str:
    size = how_far(residual_pct)
    how = _SHAPES[shape].format(on=how_far(on_pct), stall=stall_m_s)
    return f"{f'Reads {size}' if lasts else f'Read {size} on average'} against {against}, {how}"


def witnesses_of(sensor: str, regression: Regression) -> str:
    if sensor not in regression.curves:
        return "its neighbours"
    return _OWN_POWER + " and its neighbours" * (len(regression.cups) > 1)


def how_far(residual_pct: float) -> str:
    return f"{abs(residual_pct):.1f} % {'low' if residual_pct < 0 else 'high'}"


def listed(names: Sequence[str]) -> str:
    return " and ".join(filter(None, [", ".join(names[:-1]), *names[-1:]]))
