"""Findings in an analyst's words."""

from collections.abc import Sequence

import numpy as np

from anemo_pipeline.methods.sector_ratio.profile import POWER
from anemo_pipeline.methods.verdict.history import History
from anemo_pipeline.methods.verdict.weighing import Finding

ABSENT = "It has no values in this window."
TOO_FEW_ROWS = "Too few sound rows with enough wind and a working neighbour to compare it with."
TOO_NOISY = "Its neighbours say too little about it in these winds to rule out a fault."
NO_BASELINE = (
    "The baseline has too few rows of it beside another anemometer. If it was mounted later, "
    "list it as replaced in site.toml."
)
_NINETY_FIVE_PERCENT = 1.96


def loss_interval(residual_pct: float, standard_error_pct: float) -> tuple[float, float, float]:
    """The loss, and the ends of its 95 % interval."""
    half = _NINETY_FIVE_PERCENT * standard_error_pct
    return -residual_pct, -residual_pct - half, -residual_pct + half


def describe_episode(residual_pct: float) -> str:
    return f"Read {_how_far(residual_pct)} on average against its neighbours."


def describe(
    history: History, window: int, sensor: int, finding: Finding, spells_pct: float
) -> str:
    """`spells_pct` is the size of an on-and-off fault while it is on, else NaN."""
    profile = history.profiles[sensor]
    present = [
        (name, bool(trusted))
        for name, trusted, weight in zip(
            profile.sensors[1:], finding.trusted, history.sums[1, window, sensor], strict=False
        )
        if weight > 0
    ]
    trusted = _listed([name for name, sound in present if sound])
    everyone = _listed([name for name, _ in present])
    if finding.outcome == "maybe_ice":
        return f"Reads {_how_far(finding.residual_pct)}, but only in frost so far: it may be ice."
    if finding.outcome == "sound":
        said = (
            f"No fault shows against {trusted}."
            if trusted
            else f"Assumed sound: it differs from {everyone}, "
            "but wear makes an anemometer slow, not fast."
        )
        return said + (f" But {profile.warning}" if profile.warning else "")
    said = f"Reads {_how_far(finding.residual_pct)} against {trusted or everyone}"
    if np.isfinite(spells_pct):
        said += f", on and off: about {_how_far(spells_pct)} while it lasts"
    said += f", on the evidence of {finding.windows} windows." if finding.windows > 1 else "."
    if len(present) == 1:
        said += " With only two to compare, the slower one is assumed to be at fault."
    elif len(present) == 2 and finding.residual_pct > 0:
        said += " The other two both reading low would look the same."
    return said


def _how_far(residual_pct: float) -> str:
    return f"{abs(residual_pct):.1f} % {'low' if residual_pct < 0 else 'high'}"


def _listed(names: Sequence[str]) -> str:
    spelt = ["its turbine's power" if name == POWER else name for name in names]
    return " and ".join(filter(None, [", ".join(spelt[:-1]), *spelt[-1:]]))
