"""A file per asset, in the order of engine/request.py, and `shared` for what they all use."""
