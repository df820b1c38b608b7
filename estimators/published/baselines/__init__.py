"""The simple methods that the papers compare themselves with."""
