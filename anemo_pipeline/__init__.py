"""Anemo: which anemometer is bad, since when, and by how much."""
