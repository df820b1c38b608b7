"""`census` where there are only seed accounts to walk from."""
