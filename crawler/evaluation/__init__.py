"""Estimates against a known truth."""
