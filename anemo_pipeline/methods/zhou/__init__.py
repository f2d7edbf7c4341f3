"""Zhou, Zhao, Wang and Zhu (2021): RWSSA-AANN for nacelle anemometers."""

METHODS = ()
