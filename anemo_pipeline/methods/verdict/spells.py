"""Faults that come and go within a window."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from anemo_pipeline.methods.verdict.history import History
from anemo_pipeline.methods.verdict.settings import VerdictSettings
from anemo_pipeline.methods.verdict.trace import trace_of
from anemo_pipeline.methods.verdict.weighing import Finding

# In log-likelihood, and high because one hour's error is much like the next one's.
_CLEARLY = 15.0


def size_while_on(history: History, window: int, sensor: int, finding: Finding) -> float:
    """The residual while an on-and-off fault is on; NaN for a fault that is steady."""
    spells = trace_of(history, sensor, [window], finding).spells(finding.residual_pct)
    return spells.residual_pct if spells.against_steady > _CLEARLY else np.nan


def judge_alone(
    history: History, findings: Mapping[tuple[int, int], Finding], settings: VerdictSettings
) -> dict[tuple[int, int], Finding]:
    """A standalone file, by the challenge's rule: what counts is the loss while the fault is on.

    With no other windows to add to it, a fault that is mostly off shows only hour by hour. So do
    two cups of a pair that are slow by turns.
    """
    least = settings.standalone_min_loss_pct
    slow = {at: trace_of(history, at[1], [0], one).spells(-1) for at, one in findings.items()}
    clearest = max((spells.against_none for spells in slow.values()), default=0)
    judged = {}
    for at, finding in findings.items():
        spells = slow[at]
        # In an array, one cup's spells also show in the others' residuals.
        own = len(slow) == 2 or spells.against_none == clearest
        bad = own and spells.against_none > _CLEARLY and -spells.residual_pct > least
        if bad and not (finding.outcome == "degraded" and finding.residual_pct < 0):
            finding = replace(finding, residual_pct=spells.residual_pct * spells.share)
        elif finding.outcome == "degraded" and not bad:
            while_on = size_while_on(history, *at, finding)
            bad = np.fmax(abs(finding.residual_pct), abs(while_on)) > least
        judged[at] = replace(finding, outcome="degraded" if bad else "sound")
    return judged
