# Any JSON API, with no code. Change the address, the paths and the field names to yours.
#   netcensus check job.yaml    forecasts the cost, and sends nothing
#   netcensus run job.yaml      crawls into job.db, or resumes

source:
  adapter: rest
  base_url: https://api.example.org/v1
  kind: directed                      # directed, undirected or bipartite
  credentials: [{env: API_TOKEN}]     # or {file: api.token}; never the token itself
  # auth: {query: access_token}       # the default is the header "Authorization: Bearer TOKEN"
  sample: {id_range: [1, 100000]}     # or {ids_file: frame.txt}; unused IDs are fine
  # population: 75000                 # live accounts in the sample; estimated if left out
  rate: {requests: 300, per: 900}     # per credential and endpoint; `per` is in seconds
  concurrency: 8
  timeout: 30

  # `items`, `id`, the degrees and `next` are JMESPath expressions; "@" is the value itself.
  endpoints:
    accounts:                         # degrees; leave it out if the API tells none
      path: /users                    # for one at a time: /users/{id}, without query or batch_size
      query: {ids: "{ids}"}           # comma-separated
      batch_size: 100
      items: data
      id: id
      in_degree: followers_count
      out_degree: following_count
    neighbors:                        # whom an account follows
      path: /users/{id}/following
      items: data
      id: id
      paging: {style: cursor, param: cursor, next: meta.next, size_param: limit, size: 200}
      # or {style: offset, param: offset}, {style: page, param: page, first: 1}, {style: link}
    # followers:                      # who follows an account; the same keys as neighbors
    # random_vertex: {path: /random/user, id: id}
    # random_neighbor: {path: "/users/{id}/random", id: id}
    # random_edge: {path: /random/edge, source: from, target: to}

method:
  name: census                        # the distribution; hubs finds only the biggest accounts
  top: 100                            # how many of the biggest accounts to report
  # precision: 0.1                    # stop early, once the intervals are within 10%

budget:
  requests: 2000                      # also money, records and hours; the first one reached ends it

# seed: 1                             # drawn and stored if left out
