"""Siegel and Lee (2011): residuals, clustered into a figure of merit."""

from anemo_pipeline.methods.siegel.aann import Aann
from anemo_pipeline.methods.siegel.paired_difference import PairedDifference

METHODS = (Aann, PairedDifference)
