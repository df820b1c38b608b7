"""What can be known before a crawl is paid for."""
