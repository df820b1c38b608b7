# An earlier crawl as the source: every answer comes from its database, and nothing is sent.
#   netcensus run job.yaml      replays it into job.db

source:
  adapter: replay
  recording: crawl.db           # relative to this file; it is only read

# A recording holds only the answers that its crawl asked for. So copy the method, the budget
# and the seed from that crawl's job; `netcensus status crawl.db` shows the seed.
method:
  name: census
  top: 100

budget:
  requests: 2000

seed: 1
