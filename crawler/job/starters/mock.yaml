# An edge file behind a pretend API: try a method and a budget before paying for them.
#   netcensus check job.yaml    forecasts the cost
#   netcensus run job.yaml      crawls into job.db, or resumes

source:
  adapter: mock
  graph: follows.txt            # one "u v" pair a line; relative to this file; may be .gz
  kind: directed                # directed (u follows v), undirected, bipartite (u is in group v)
  # Shape it like the API that you mean to crawl:
  # batch_size: 1               # accounts per degree look-up
  # page_size: 5000             # neighbours per page
  # pages_carry_degrees: false  # true if a page gives each listed account's degrees
  # hide_degrees: false         # true for an API that only gives one random neighbour at a time
  # private_fraction: 0         # the share of accounts that hide their lists

method:
  name: census                  # the distribution; hubs finds only the biggest accounts
  top: 100                      # how many of the biggest accounts to report
  # precision: 0.1              # stop early, once the intervals are within 10%
  # degree: in                  # in (followers, members) or out

budget:
  requests: 2000                # also money, records and hours; the first one reached ends it

seed: 1                         # leave it out to have one drawn and stored
