"""The product's one answer, from all that was found in a site's windows."""

from anemo_pipeline.methods.sector_ratio.method import SectorRatio
from anemo_pipeline.methods.verdict.judging import judge_site
from anemo_pipeline.methods.verdict.settings import VERSION, VerdictSettings

# Of the other methods, the verdict reads only the labels.
WEIGHED_METHOD = SectorRatio.name

__all__ = ["VERSION", "WEIGHED_METHOD", "VerdictSettings", "judge_site"]
