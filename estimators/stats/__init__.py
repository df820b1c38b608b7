"""From a sample to figures and intervals, and the measures that score them."""
