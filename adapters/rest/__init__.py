"""Any JSON API, described in the job."""
