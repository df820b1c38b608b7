"""One crawl: its rounds, budget and progress, and whose database it is."""
