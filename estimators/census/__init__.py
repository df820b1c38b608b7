"""`census`: the degree distribution and the hubs from one crawl, with error bars."""
