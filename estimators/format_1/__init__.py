"""Release 1's selectors, which tell what the rounds of a format-1 file chose. Never change them."""
