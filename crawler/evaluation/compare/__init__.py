"""Methods against the truth of a `mock` job, over many seeds."""
