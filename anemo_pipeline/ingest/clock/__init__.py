"""From the cells that tell the time to one clock."""
