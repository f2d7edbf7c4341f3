"""The chain that the verdict follows from: a ratio regression and the masked networks, blended."""
