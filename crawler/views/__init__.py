"""A result as a document, a table, a plot or words."""
