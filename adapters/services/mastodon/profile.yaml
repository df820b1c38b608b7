# One Mastodon server, version 4.3 or later. The job gives its base_url.

kind: directed
one_server: true
profile_url: "{base_url}/@{name}"

rate: {requests: 300, per: 300, shared: true}
rates:
  later_pages: {requests: 300, per: 900}
pool_credentials: false  # the same limit holds for each IP address
concurrency: 4

routine_caveats:
  - >-
    This is one server's view. The counts of accounts on other servers are second-hand and may be
    far too low, and their lists hold only the follows that this server knows.

errors:
  - {status: 403, contains: </html>, action: retry}  # a proxy's page, not the API's answer
  - {status: 404, contains: </html>, action: retry}
  - status: 401
    action: disable
    message: the server wants a valid token with the scope read:accounts
  - status: 403
    action: disable
    ambiguous: true
    message: the server wants a valid token with the scope read:accounts
  - {status: 400, action: stop, ambiguous: true, message: the server rejects the request}
  - status: 422
    action: stop
    ambiguous: true
    message: the server rejects the request or the size of its batch

endpoints:
  accounts:
    <<: &account
      id: id
      name: acct
      in_degree: followers_count
      out_degree: following_count
      hidden: hide_collections
      absent: suspended
      second_hand: contains(acct, '@')
      outside: contains(acct, '@') || !discoverable || moved || limited
      attributes:
        posts: statuses_count
        created: created_at
        last_posted: last_status_at
        bot: bot
    path: /api/v1/accounts
    query: {"id[]": "{id}"}
    batch_size: 40
    errors:
      # Unknown IDs are left out of a batch, so a 404 is about the route.
      - status: 404
        when: error
        action: stop
        message: batch look-ups need Mastodon 4.3. See docs/networks/mastodon.md for older servers

  neighbors: &list
    <<: *account
    path: /api/v1/accounts/{id}/following
    paging: {style: link, size_param: limit, size: 80}
    hidden_if_empty: true

  followers:
    <<: *list
    path: /api/v1/accounts/{id}/followers

  directory:
    <<: *account
    absent: null   # the directory holds only live accounts of the frame
    outside: null
    path: /api/v1/directory
    query: {local: "true", order: new}  # the default order reshuffles with every post
    param: offset
    size_param: limit
    size: 80
    about: 10240
    out_of: {path: /api/v1/instance, count: stats.user_count}
    description: local accounts that opted in to the profile directory
    caveats:
      - >-
        The frame is the server's profile directory. It leaves out accounts that did not opt in to
        discovery, those that are moved, limited or suspended, and all other servers. The result
        describes neither the whole server nor Mastodon.
    errors:
      - status: 404
        action: stop
        message: the server has switched its directory off. Give source.sample instead
