"""From the stored figures to findings, and from those to what the next window is blended with."""

from dataclasses import replace

import numpy as np

from anemo_pipeline.methods.common.statistics import mean_of
from anemo_pipeline.methods.diagnosis import constants as c
from anemo_pipeline.methods.diagnosis.exchanges import with_exchanges
from anemo_pipeline.methods.diagnosis.likelihood import Likelihood
from anemo_pipeline.methods.diagnosis.onset import confirmed, dated
from anemo_pipeline.methods.diagnosis.search import searched
from anemo_pipeline.methods.diagnosis.series import ARC_DEG
from anemo_pipeline.methods.diagnosis.state import Finding, Rules, State
from anemo_pipeline.methods.ensemble.blend import BlendModel
from anemo_pipeline.methods.ensemble.estimates import Shelter

# A fault's first whole windows, which show the season as it was when the fault began.
_ONSET_WINDOWS = 6


def detected(state: State, rules: Rules, anywhere: bool = False) -> tuple[State, Likelihood]:
    """With the findings after the newest of the state's figures."""
    likelihood = Likelihood(state, rules)
    findings: list[Finding] = []
    found = searched(likelihood, state.findings, anywhere)
    for one in sorted(found, key=lambda one: (one.first, one.sensor, one.kind)):
        if one.start is None or one.after is None or one.end is None:
            one = confirmed(dated(one, likelihood, findings, state), likelihood)
        if not (one.start and one.end and one.end <= one.start):
            findings.append(one)
    after = with_exchanges(replace(state, findings=findings), likelihood)
    return after, likelihood if after.renewals is state.renewals else Likelihood(after, rules)


def blend_model(state: State, likelihood: Likelihood, at: int) -> BlendModel:
    """For the window at this place: sound levels, noise, and the witnesses and sectors to avoid."""
    series, cups = likelihood.series, slice(len(likelihood.series.cups))
    unsound = likelihood.unsound(state.findings)
    usable = likelihood.usable(unsound, unsound, at)
    # The newest windows may hold a fault that is not yet found.
    settled = usable & (
        np.arange(series.count) < series.count - c.REVISED_WINDOWS * (at >= series.count)
    )
    enough = (settled & likelihood.windy.present).any(axis=2, keepdims=True)
    reference = likelihood.levels(np.where(enough, settled, usable))
    faulty = np.zeros(len(unsound), dtype=bool)
    shelters = []
    for one in (one for one in state.findings if one.covers(at)):
        node = series.node_of(one.sensor, one.kind)
        if one.sector and at > one.found:
            shelters.append(Shelter(one.sensor, one.sector[0], one.sector[1] + 3 * ARC_DEG))
        faulty[node] |= not one.sector and (one.kind != "power_changed" or at <= one.first + 1)
        if one.kind == "loss" and not (one.slow or one.from_start) and one.stage == one.first:
            span, windy = slice(one.first + 1, one.first + 1 + _ONSET_WINDOWS), likelihood.windy
            weights = (
                windy.present[node] * ~unsound[series.witness[node]] / windy.scale[node] ** 2
            )[:, span]
            sound = windy.value[node][:, span] - one.size
            level = mean_of((weights * sound).sum(axis=1), weights.sum(axis=1))
            reference[node, :, 0] = np.where(weights.any(axis=1), level, reference[node, :, 0])
    # With nothing known of a link, not even a fault, its next window sets its level.
    unmet = ~(usable & likelihood.windy.present).any(axis=2)
    reference[unmet & ~(faulty[:, None] | faulty[series.witness])] = np.nan
    return BlendModel(
        reference[cups],
        likelihood.windy.weather[cups],
        likelihood.windy.season[cups],
        (faulty[series.witness] & series.real)[cups],
        tuple(shelters),
    )
