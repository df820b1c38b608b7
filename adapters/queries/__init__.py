"""The four queries, built once over any adapter: caching, batching, paging and drawing."""
