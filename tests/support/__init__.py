"""Servers, graphs and clocks that the tests share."""
