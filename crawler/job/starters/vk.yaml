# VK's largest groups. Put the service token of your own VK app in VK_TOKEN.
#   netcensus check job.yaml --probe    tries the token with a few requests

source:
  adapter: vk
  relation: groups                      # or followers, or friends
  credentials: [{env: VK_TOKEN}]
  sample: {id_range: [1, 1100000000]}   # user IDs; end above the ID of a new account

method: {name: hubs, top: 100}          # census also gives the distribution

budget:
  requests: 2000                        # of 10,000 calls a month, unless VK has verified you
