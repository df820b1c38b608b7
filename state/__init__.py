"""The SQLite file of a crawl."""
