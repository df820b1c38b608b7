# GitHub's personal accounts, drawn from all IDs. Private profiles count as having no followers.
source:
  adapter: github
  credentials: [{env: GITHUB_TOKEN}]    # needs no permissions; without one, 60 requests an hour
budget:
  requests: 1000                        # within the 5,000 GraphQL points of one hour
