"""`hubs`: the biggest accounts alone."""
