"""`run --reuse`: an earlier crawl's answers, copied into a new one as it asks for them."""
