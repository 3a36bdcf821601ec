"""Finds the test programs, runs them and counts their results."""
