{
  "source": {
    "adapter": "rest",
    "base_url": "http://127.0.0.1:9",
    "kind": "directed",
    "sample": {
      "id_range": [
        0,
        499
      ]
    },
    "endpoints": {
      "accounts": {
        "id": "id",
        "name": "name",
        "hidden": "private",
        "out_degree": "counts.following",
        "in_degree": "counts.followers",
        "query": {
          "ids": "{ids}"
        },
        "batch_size": 3,
        "items": "data",
        "path": "/users"
      },
      "neighbors": {
        "path": "/users/{id}/following",
        "items": "data",
        "paging": {
          "style": "cursor",
          "size_param": "limit",
          "size": 10,
          "param": "cursor",
          "next": "meta.next"
        },
        "id": "@"
      },
      "followers": {
        "path": "/users/{id}/followers",
        "items": "data",
        "paging": {
          "style": "cursor",
          "size_param": "limit",
          "size": 10,
          "param": "cursor",
          "next": "meta.next"
        },
        "id": "@"
      }
    },
    "concurrency": 1
  },
  "budget": {
    "requests": 120
  },
  "seed": 1
}
