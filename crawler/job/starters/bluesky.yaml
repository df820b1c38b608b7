# Bluesky's follower counts and biggest accounts. It needs no login.
source:
  adapter: bluesky              # draws from plc.directory; for one PDS, add repos_url: https://its.host
budget:
  requests: 2000                # `netcensus check job.yaml` forecasts the time
