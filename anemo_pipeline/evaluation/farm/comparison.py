"""The paper's comparison (section 6), with its fault cases injected into a farm's own record."""

from collections import defaultdict
from collections.abc import Iterator, Sequence

import numpy as np

from anemo_pipeline.evaluation.farm.contenders import Diagnoser, contenders
from anemo_pipeline.evaluation.farm.paper import CASES, PAPER_FIGURES, TEST_ROWS, RowFault
from anemo_pipeline.evaluation.healthy_record import Part, scored_windows
from anemo_pipeline.evaluation.measures import Measurement
from anemo_pipeline.evaluation.trials import NO_FAULT
from anemo_pipeline.methods.zhou.diagnosis import VOTE_SAMPLES
from anemo_pipeline.methods.zhou.group_model import ModelSettings, modelled_groups
from anemo_pipeline.methods.zhou.rwssa_aann import RwssaAann, sound_speeds_and_powers
from anemo_pipeline.record import FloatArray
from anemo_pipeline.windows.site_record import SiteRecord
from anemo_pipeline.windows.training import (
    TrainingPlan,
    gather_training,
    plan_training,
    window_loader,
)


def compare_farm_models(
    site: SiteRecord, part: Part = Part.ALL, seeds: Sequence[int] = range(1000, 1005)
) -> list[Measurement]:
    """Each measure's mean over the seeds and, as `<measure>_sd`, its spread between them.

    Models learn the baseline of the largest turbine group. Every 2,000 rows of `part` get each
    fault case, on each turbine in turn. Empty for a site that is no farm, or is too short.
    """
    method = site.settings.method(RwssaAann.name)
    settings: ModelSettings = method.settings.models
    scored = [(site.slots[index], None) for index in scored_windows(site, part)]
    plan = TrainingPlan(plan_training(method, site).baseline, [], scored)
    samples = gather_training(method, plan, window_loader(site))
    names = sorted({name for sample in samples.baseline for name in sample.case.group.names})
    if not names or not samples.scored:
        return []
    healthy, later = (
        sound_speeds_and_powers(rows, names)[0] for rows in (samples.baseline, samples.scored)
    )
    group = max(modelled_groups(healthy, settings), key=len, default=None)
    if group is None or len(later) < TEST_ROWS:
        return []
    stretches = later[: len(later) // TEST_ROWS * TEST_ROWS, group].reshape(
        -1, TEST_ROWS, len(group)
    )

    by_seed: dict[tuple[str, str, str], list[float]] = defaultdict(list)
    for seed in seeds:
        seeded = settings.model_copy(update={"seed": seed})
        for name, diagnoser, training in contenders(healthy[:, group], seeded):
            for measure, value in training.items():
                by_seed[name, "training", measure].append(value)
            for case, faults in {NO_FAULT: (), **CASES}.items():
                for measure, value in measure_case(diagnoser, stretches, faults):
                    by_seed[name, case, measure].append(value)
    measurements = []
    for (name, case, measure), values in by_seed.items():
        spread = np.std(values, ddof=min(1, len(values) - 1))
        for label, figure in ((measure, np.mean(values)), (f"{measure}_sd", spread)):
            measurements.append(Measurement(name, case, None, label, float(figure), len(values)))
    return [*measurements, *PAPER_FIGURES]


def measure_case(
    diagnoser: Diagnoser, stretches_m_s: FloatArray, faults: Sequence[RowFault]
) -> Iterator[tuple[str, float]]:
    """Equation 20 and its companions, over (stretch, row, turbine) healthy speeds.

    False alarms are those of healthy sensors while a fault lasts. The error is against the
    reading that the fault replaced. Without a fault, both are over all rows.
    """
    turbines = stretches_m_s.shape[2]
    truth = np.tile(stretches_m_s, (turbines if faults else 1, 1, 1))
    speeds, faulty = truth.copy(), np.zeros(truth.shape, dtype=bool)
    for trial in range(len(truth)):
        for place, fault in enumerate(faults):
            turbine = (trial // len(stretches_m_s) + place) % turbines
            speeds[trial, :, turbine] = fault.applied_to(truth[trial, :, turbine])
            faulty[trial, fault.rows, turbine] = True
    during = np.asarray(faulty.any(axis=2) | (not faults))
    # A row's diagnosis depends only on the rows near it, so the rest need none.
    near = during | np.roll(during, VOTE_SAMPLES, axis=1) | np.roll(during, -VOTE_SAMPLES, axis=1)
    truth, faulty, found = truth[near], faulty[near], diagnoser(speeds[near])
    errors = found.reconstructed_m_s - truth
    counted = ~np.isnan(errors) & during[near][:, None]
    if (counted & faulty).any():
        yield "detected_pct", 100 * float(found.alarms[counted & faulty].mean())
    if (counted & ~faulty).any():
        yield "false_alarm_pct", 100 * float(found.alarms[counted & ~faulty].mean())
    if (rebuilt := counted & (faulty | (not faults))).any():
        yield "reconstruction_rmse_m_s", float(np.sqrt(np.mean(errors[rebuilt] ** 2)))
