"""What to recompute, and where. No science."""
