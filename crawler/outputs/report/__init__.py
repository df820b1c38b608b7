"""A result as a page, or as a figure."""
