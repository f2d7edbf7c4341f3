"""Each anemometer against what its neighbours say that it should read."""

from anemo_pipeline.methods.sector_ratio.method import SectorRatio

METHODS = (SectorRatio,)
