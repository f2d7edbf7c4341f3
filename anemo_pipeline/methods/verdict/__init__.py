"""The product's one answer, from all that was found in a site's windows."""

from anemo_pipeline.methods.verdict.judging import judge_site
from anemo_pipeline.methods.verdict.settings import VERSION, VerdictSettings

__all__ = ["VERSION", "VerdictSettings", "judge_site"]
