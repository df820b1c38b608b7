"""The services whose APIs need code. Those that need none are profiles of `rest`."""
