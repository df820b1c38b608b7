# The most followed accounts on X, found from whom a sample of accounts follows.
#   netcensus check job.yaml    forecasts the cost, and sends nothing
#   netcensus run job.yaml      starts the crawl, or resumes it

source:
  adapter: twitter
  credentials: [{env: X_TOKEN}]     # the variable that holds your app's bearer token
  sample: {id_range: [1, 5000000]}  # early accounts only; or {ids_file: frame.txt}

method: {name: hubs, top: 100}      # census also gives the distribution

budget: {money: 50}                 # dollars, and required: X bills for each account returned
