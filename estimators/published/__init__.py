"""Methods from the literature, one paper each."""
