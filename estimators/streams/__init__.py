"""Methods that read a stream of edges and keep a few counters."""
