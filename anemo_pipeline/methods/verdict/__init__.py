"""The product's one answer, from all that was found in a site's windows."""

from anemo_pipeline.methods.diagnosis.settings import VERSION, VerdictSettings
from anemo_pipeline.methods.verdict.judging import judge_site

__all__ = ["VERSION", "VerdictSettings", "judge_site"]
