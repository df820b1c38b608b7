# Crawls a follow graph that Datasette serves: `datasette graph.db`, where graph.db holds
#   accounts (id integer primary key, name, followers, following)
#   follows (source integer, target integer, primary key (source, target))
source:
  adapter: rest
  base_url: http://127.0.0.1:8001/graph
  kind: directed
  sample: {id_range: [0, 299]}
  endpoints:
    accounts:
      path: /accounts.json
      query: {id__in: "{ids}", _shape: objects, _size: 100, _nofacet: 1, _nosuggest: 1}
      batch_size: 100
      items: rows
      id: id
      name: name
      in_degree: followers
      out_degree: following
    neighbors:
      path: /follows.json
      query: {source__exact: "{id}", _shape: objects, _nofacet: 1, _nosuggest: 1}
      items: rows
      id: target
      paging: {style: cursor, param: _next, next: next, size_param: _size, size: 50}
method:
  name: two-stage
  top: 5
budget:
  requests: 150
seed: 1
