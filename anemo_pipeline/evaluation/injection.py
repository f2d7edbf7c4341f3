"""The whole trial of one site: false alarms, injected faults and reconstruction."""

from collections.abc import Callable, Iterable, Sequence

from anemo_pipeline.evaluation.faults import Fault
from anemo_pipeline.evaluation.healthy_record import HealthyRecord
from anemo_pipeline.evaluation.measures import Measurement, summarise
from anemo_pipeline.evaluation.reconstruction import measure_reconstruction
from anemo_pipeline.evaluation.trials import try_fault, untouched_outcomes


def measure_record(
    record: HealthyRecord,
    faults: Sequence[Fault],
    track: Callable[[Sequence[Fault]], Iterable[Fault]] = iter,
) -> list[Measurement]:
    """`track` may show progress. The anemometers that get a fault are also reconstructed."""
    outcomes = untouched_outcomes(record)
    for fault in track(faults):
        outcomes += try_fault(record, fault)
    tried = {fault.sensors[0] for fault in faults}
    rebuilt = [
        measurement
        for cup in record.anemometers
        if cup.name in tried
        for measurement in measure_reconstruction(record, cup)
    ]
    return summarise(outcomes) + rebuilt
