# How to write a profile: Twitter's API v1.1 in the shape that the top-k paper crawled.
# It may no longer be served; for X today, use `adapter: twitter`.
#
# A profile holds the keys that go under `source:`. A job names it, and adds what is its own:
#
#   source:
#     adapter: rest
#     profile: twitter-v1.yaml
#     credentials: [{env: TWITTER_TOKEN}]
#     sample: {id_range: [1, 1500000000]}
#   method: {name: two-stage}
#   budget: {requests: 1000}

base_url: https://api.twitter.com/1.1
kind: directed
profile_url: https://twitter.com/{name}

# Each endpoint has a window of its own. `rates` names those that differ from `rate`.
rate: {requests: 15, per: 900}
rates:
  accounts: {requests: 300, per: 900}
pool_credentials: false                 # further tokens are spares

# Repeated in the warnings of every result.
caveats:
  - Accounts made since early 2016 have IDs too sparse to draw, so a range holds only older ones.

endpoints:
  # Degrees. The body is a bare array, so `items` is left out. So are missing accounts, and a 404
  # means that all are missing: both are what `rest` assumes.
  accounts:
    path: /users/lookup.json
    query: {user_id: "{ids}"}           # joined by commas
    batch_size: 100
    id: id_str
    name: screen_name
    in_degree: followers_count
    out_degree: friends_count
    hidden: protected                   # saves asking for a list that would be refused

  # Whom an account follows. `&list` names the block, so that `followers` can reuse it.
  neighbors: &list
    path: /friends/ids.json
    query: {user_id: "{id}", stringify_ids: "true"}
    items: ids
    id: "@"                             # each item is the ID itself
    paging:
      style: cursor
      param: cursor
      first: -1
      next: next_cursor_str
      end: "0"
      size_param: count
      size: 5000
    # A 401 usually means a bad token. Here the body tells a protected account from that.
    errors:
      - {status: 401, contains: Not authorized, action: hidden}

  followers:
    <<: *list
    path: /followers/ids.json
