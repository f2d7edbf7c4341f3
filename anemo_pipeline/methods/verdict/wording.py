"""Findings and faults in an analyst's words."""

from collections.abc import Sequence

import numpy as np

from anemo_pipeline.methods.diagnosis.faults import Fault, Finding
from anemo_pipeline.methods.diagnosis.knowledge import Knowledge
from anemo_pipeline.methods.diagnosis.ledger import SPEEDS_M_S
from anemo_pipeline.methods.diagnosis.stand_ins import is_power, spoken
from anemo_pipeline.methods.evidence import Episode, Verdict
from anemo_pipeline.methods.window import WindowInfo

ABSENT = "It has no values in this window."
TOO_FEW_ROWS = "Too few sound rows with enough wind and a working neighbour to compare it with."
TOO_NOISY = "Its neighbours say too little about it in these winds to rule out a fault."
NO_BASELINE = "It has too few sound, windy rows beside another anemometer to learn from yet."
_DISPUTED = " A neighbour that errs the other way would look much the same, so check those too."
_NINETY_FIVE_PERCENT = 1.96
_SHAPES = {
    "step": "after a step. Check its bearing, and its slope in the logger.",
    "drift": "after a slow drift. Check its bearing.",
    "drag": "and most in light wind, as a dragging bearing does.",
    "on_off": "on and off, as a binding bearing does: about {} while it lasts.",
    "from_start": "from its first day. Check its calibration and its mounting.",
}


def loss_interval(residual_pct: float, standard_error_pct: float) -> tuple[float, float, float]:
    """The loss, and the ends of its 95 % interval."""
    half = _NINETY_FIVE_PERCENT * standard_error_pct
    return -residual_pct, -residual_pct - half, -residual_pct + half


def plain_pct(logarithmic_pct: float) -> float:
    return float(100 * np.expm1(logarithmic_pct / 100))


def verdict_of(window: WindowInfo, sensor: str, finding: Finding) -> Verdict:
    residual, while_on = finding.residual_pct, finding.while_on_pct
    if not window.standalone:
        residual, while_on = plain_pct(residual), plain_pct(while_on)
    loss = loss_interval(residual, finding.standard_error_pct)
    witnesses = listed([spoken(name) for name in finding.witnesses])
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
        case "unclear":
            return Verdict(window, sensor, "insufficient_data", TOO_NOISY)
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
    return Verdict(window, sensor, "degraded", f"{said}.{_caveat(finding)}", *loss)


def _unlike_the_fleet(finding: Finding) -> str:
    if not finding.from_fleet_pct:
        return ""
    usually = how_far(plain_pct(finding.from_fleet_pct))
    return f" But it has always read {usually} against the fleet, where turbines differ widely."


def _caveat(finding: Finding) -> str:
    """What else would explain a fault that so few witnesses show."""
    if finding.compared_with == 1 and is_power(finding.witnesses[0]):
        return " With no neighbour to compare, a change of its power curve would look the same."
    if any(map(is_power, finding.witnesses)):
        return ""
    if finding.compared_with == 1:
        return " With only two to compare, the slower one is assumed to be at fault."
    if finding.compared_with == 2 and finding.residual_pct > 0:
        return " The other two both reading low would look the same."
    return _DISPUTED * finding.disputed


def episode_of(
    fault: Fault, start: np.datetime64, end: np.datetime64 | None, against: str
) -> Episode:
    size = plain_pct(fault.size_pct if end is None else fault.mean_pct)
    said = f"Reads {how_far(size)}" if end is None else f"Read {how_far(size)} on average"
    shape = _SHAPES[fault.shape].format(how_far(plain_pct(fault.while_on_pct)))
    said += f" against {against}, {shape}"
    losses = tuple(round(-plain_pct(one), 2) for one in fault.by_speed_pct)
    if losses:
        light, strong = (f"{losses[at]:.1f} % at {SPEEDS_M_S[at]:g} m/s" for at in (1, -1))
        said += f" The loss {'is' if end is None else 'was last'} {light} and {strong}."
    said += _DISPUTED * fault.disputed
    return Episode(
        fault.sensor,
        "degraded",
        start,
        end,
        said,
        *loss_interval(size, fault.standard_error_pct),
        shape=fault.shape,
        speeds_m_s=tuple(SPEEDS_M_S.tolist()) if losses else None,
        loss_by_speed_pct=losses or None,
    )


def witnesses_of(sensor: str, knowledge: Knowledge) -> str:
    if sensor not in knowledge.curves:
        return "its neighbours"
    return "its turbine's power" + " and its neighbours" * (len(knowledge.cups) > 1)


def how_far(residual_pct: float) -> str:
    return f"{abs(residual_pct):.1f} % {'low' if residual_pct < 0 else 'high'}"


def listed(names: Sequence[str]) -> str:
    return " and ".join(filter(None, [", ".join(names[:-1]), *names[-1:]]))
