"""Simulated networks as large as the real ones, served to the real adapters, with known truth."""
