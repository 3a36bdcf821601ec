"""Runs scenarios in guests, and holds numatrace's reports against what really happened."""
