"""The product's one answer, from all that was found in a site's windows."""

from anemo_pipeline.methods.diagnosis.settings import VERSION, VerdictSettings
from anemo_pipeline.methods.sector_ratio.method import SectorRatio
from anemo_pipeline.methods.verdict.courses import Courses, follow
from anemo_pipeline.methods.verdict.judging import judge_site

# The diagnosis runs where this method is on. Its figures judge the standalone files.
WEIGHED_METHOD = SectorRatio.name

__all__ = ["VERSION", "WEIGHED_METHOD", "Courses", "VerdictSettings", "follow", "judge_site"]
