"""The verdict's figures on the real masts beside its targets."""

from collections.abc import Iterator, Mapping

from anemo_pipeline.evaluation.measures import Measurement
from anemo_pipeline.evaluation.tables import Table, figure
from benchmarks import diagnosis
from benchmarks.diagnosis import Results, headline_figures, pooled

_ALL = "all masts"
_WORST = "the worst mast"
# A measure, the masts that it is taken over, the bound, and whether that is a least value.
_TARGETS = (
    ("2 % loss: windows found, %", _ALL, 85, True),
    ("2 % loss: windows found, %", _WORST, 60, True),
    ("3 % loss: windows found, %", "breeze-mast", 85, True),
    ("1 % loss: windows found, %", "brightwind-mast", 92, True),
    (diagnosis.HEALTHY_FLAGGED, _ALL, 1, False),
    (diagnosis.HEALTHY_FLAGGED, _WORST, 3, False),
    (diagnosis.JUDGED, _ALL, 90, True),
    (diagnosis.ONE_EPISODE, _ALL, 90, True),
    (diagnosis.NAMED, _ALL, 90, True),
    (diagnosis.FALSE_EPISODES, _ALL, 0.1, False),
    (diagnosis.TURN_SIZED, _ALL, 90, True),
)


def target_table(results: Mapping[str, Results]) -> Table:
    columns = ["measure", "on", "target", "figure", "n", "result"]
    return Table("The verdict against its targets", columns, list(_rows(results)))


def _rows(results: Mapping[str, Results]) -> Iterator[list[str]]:
    figures = {name: headline_figures(one) for name, one in results.items()}
    together = headline_figures(pooled(results))
    for measure, where, bound, least in _TARGETS:
        if where == _WORST:
            ranked = sorted(figures, key=lambda name: figures[name][measure].value)
            name = ranked[0 if least else -1]
            yield _row(measure, f"{where}, {name}", bound, least, figures[name][measure])
        else:
            found = together if where == _ALL else figures[where]
            yield _row(measure, where, bound, least, found[measure])
    alone = round(together[diagnosis.WEAR_ALONE].value, 1)
    row = _row(diagnosis.WEAR_AFTER, _ALL, alone, True, together[diagnosis.WEAR_AFTER])
    yield [*row[:2], f"{alone:g}, as with no event", *row[3:]]


def _row(measure: str, where: str, bound: float, least: bool, found: Measurement) -> list[str]:
    met = found.value >= bound if least else found.value < bound
    target = f"{'at least' if least else 'under'} {bound:g}"
    return [measure, where, target, figure(found), str(found.count), "met" if met else "**missed**"]
