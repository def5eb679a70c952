"""Observations from imagery."""
