"""The comparison of Zhou et al. (2021) on a wind farm, and a simulated farm."""
