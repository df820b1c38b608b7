# GitHub's REST API. With a token, the adapter reads counts and lists through GraphQL instead.

base_url: https://api.github.com
kind: directed
profile_url: https://github.com/{name}
headers:
  Accept: application/vnd.github+json
  X-GitHub-Api-Version: "2022-11-28"

# 4,980 of the 5,000 an hour, in windows too small to reach the secondary limit of 900 a minute.
# Response times may add up to 90 s a minute.
rate: {requests: 830, per: 600, shared: true, response_seconds: 85}
pool_credentials: false  # the terms forbid sharing tokens to exceed the limits
concurrency: 4

caveats:
  - >-
    A private GitHub profile reports no followers and follows nobody, and cannot be told from an
    account that really has none. Such accounts are counted with degree 0.
  - Organisations and bots are outside the population, but a count of following may include them.

# A 403 or 429 with Retry-After, or with no requests remaining, is waited out without a rule.
errors:
  - {status: 403, contains: rate limit, action: wait, seconds: 60, grows: true}
  - {status: 403, contains: wait a few minutes, action: wait, seconds: 60, grows: true}
  - {status: 429, action: wait, seconds: 60, grows: true}
  - {status: 403, contains: </html>, action: retry}  # a proxy's page, not the API's answer
  - {status: 404, contains: </html>, action: retry}
  - {status: 403, action: disable, ambiguous: true}
  - status: 410
    action: stop
    message: this API version is retired. Set X-GitHub-Api-Version in source.headers
  - {status: 422, action: stop, ambiguous: true, message: GitHub rejects a parameter}

endpoints:
  accounts:
    path: /user/{id}
    id: id
    name: login
    in_degree: followers
    out_degree: following
    absent: type != 'User'
    attributes: {created: created_at, repositories: public_repos}

  neighbors: &list
    path: /users/{name}/following
    id: id
    paging: {style: page, param: page, size_param: per_page, size: 100}
    hidden_if_empty: true

  followers:
    <<: *list
    path: /users/{name}/followers

  ids_after:
    path: /users
    id: id
    param: since
    size_param: per_page
    size: 100
    about: 300000000
    description: personal accounts
