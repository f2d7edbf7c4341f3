"""What several methods use: angles, robust statistics, power curves and sound readings."""
