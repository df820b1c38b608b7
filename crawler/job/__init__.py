"""The job file: its model, how it is read, its profiles, starters and errors."""
