# One Mastodon server. The sample is its profile directory: only accounts that opted in to it.
source:
  adapter: mastodon
  base_url: https://mastodon.example        # the server to measure
  # credentials: [{env: MASTODON_TOKEN}]    # scope read:accounts, if the server wants a token
budget:
  requests: 2000                            # at most 300 in 5 minutes
