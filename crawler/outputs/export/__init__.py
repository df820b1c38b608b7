"""A crawl as files for other tools: tables, graphs, and a recording that can be shared."""
