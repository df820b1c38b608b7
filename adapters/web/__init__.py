"""What every HTTP adapter shares: sending, pacing, retries and credentials."""
