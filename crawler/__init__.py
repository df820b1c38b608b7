"""The job, the budget, and the crawl that joins an adapter, a method and a database."""
