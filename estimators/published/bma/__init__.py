"""`bma` and `bma-adaptive`, after Bishnu et al. The stream methods share their curve."""
