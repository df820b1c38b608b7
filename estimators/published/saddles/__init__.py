"""`saddles`, after Eden et al."""
