"""Running a folder of jobs as a service."""
