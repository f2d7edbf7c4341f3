"""Zhou, Zhao, Wang and Zhu (2021): RWSSA-AANN for nacelle anemometers."""

from anemo_pipeline.methods.zhou.rwssa_aann import RwssaAann

METHODS = (RwssaAann,)
