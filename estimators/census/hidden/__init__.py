"""`census` where degrees are hidden, or neighbours come one at a time."""
