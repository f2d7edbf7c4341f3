"""One module per asset, and the planning that decides what each must recompute."""
