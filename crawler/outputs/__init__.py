"""A stored crawl as a report, an export or a difference."""
