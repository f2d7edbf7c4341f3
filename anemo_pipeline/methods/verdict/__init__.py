"""The product's one answer, from all that was found in a site's windows."""

from anemo_pipeline.methods.evidence import Judgement, SiteEvidence, Verdict
from anemo_pipeline.methods.results import worst_labels
from anemo_pipeline.options import Options

VERSION = 1


class VerdictSettings(Options):
    pass


def judge_site(site: SiteEvidence, settings: VerdictSettings) -> Judgement:
    """The worst of the methods' labels; `failed` for a sensor that stands still."""
    verdicts = []
    for found in site.windows:
        stuck = {spell.sensor for spell in found.spells}
        for label in worst_labels([one for labels in found.labels.values() for one in labels]):
            if label.sensor in stuck:
                verdicts.append(Verdict(found.window, label.sensor, "failed", "It stands still."))
            elif label.sensor is not None:
                verdicts.append(Verdict(found.window, label.sensor, label.status, "By its labels."))
    return Judgement(verdicts, [])
