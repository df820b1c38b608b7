"""The daemon's read-only port."""
