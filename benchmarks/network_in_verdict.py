"""Should the network have a say? python -m benchmarks.network_in_verdict ../shared/data

The verdict as shipped, the labels of masked_aann in its place, and the two joined either way.
The records are real, and losses of 30 days are injected.
"""

import argparse
from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np

from anemo_pipeline.evaluation.faults import FaultType
from anemo_pipeline.evaluation.placement import plan_faults
from anemo_pipeline.evaluation.trials import VERDICT, Outcome, try_fault, untouched_outcomes
from anemo_pipeline.record import BoolArray
from anemo_pipeline.settings import SiteSettings
from benchmarks.masts import FARM, MASTS, ground, read_record
from benchmarks.methods import NETWORK, print_markdown

_RULES = ("the verdict", "the network", "either", "both")


def flagged_by_rule(outcomes: Sequence[Outcome]) -> BoolArray:
    """(rule, window)"""
    verdict, network = (
        np.array([flag for one in outcomes if one.method == method for flag in one.flagged])
        for method in (VERDICT, NETWORK)
    )
    return np.array([verdict, network, verdict | network, verdict & network])


def _cells(found: BoolArray, false: BoolArray) -> Iterator[str]:
    for hits, alarms in zip(found, false, strict=True):
        yield f"{100 * hits.mean():.0f} ({100 * alarms.mean():.1f})"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path, help="the folder that holds the records")
    parser.add_argument("--records", nargs="+", default=[*MASTS, FARM])
    parser.add_argument("--losses", type=int, default=12, help="on each record")
    parser.add_argument("--seed", type=int, default=1000)
    parser.add_argument("--cache", type=Path, help="a folder for the parsed records")
    options = parser.parse_args()
    settings, results = SiteSettings(methods=["sector_ratio", NETWORK]), {}
    for name in options.records:
        record = ground(name, read_record(options.data, name, options.cache), settings)
        false = flagged_by_rule(untouched_outcomes(record))
        loss = FaultType("loss", 3 if name == FARM else 2)
        faults = plan_faults(record, options.losses, options.seed, [loss])
        results[name] = flagged_by_rule([o for f in faults for o in try_fault(record, f)]), false
    masts = [result for name, result in results.items() if name != FARM]
    if masts:
        results["all masts"] = np.hstack([m[0] for m in masts]), np.hstack([m[1] for m in masts])
    print("Per cent of windows flagged at a loss of 2 % (turbines: 3 %); in brackets, at none")
    print_markdown([["record", *_RULES], *([name, *_cells(*one)] for name, one in results.items())])


if __name__ == "__main__":
    main()
