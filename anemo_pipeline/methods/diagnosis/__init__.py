"""What happened to a mast or a farm, found by walking through its windows. See docs/verdict.md."""
