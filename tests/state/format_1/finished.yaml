{
  "source": {
    "adapter": "mock",
    "graph": "follows.txt",
    "kind": "directed",
    "page_size": 10
  },
  "budget": {
    "requests": 120
  },
  "seed": 1
}
