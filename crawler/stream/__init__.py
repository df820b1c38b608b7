"""Feeds edge files to a stream method, here or on a cluster."""
