"""Soil processes that the layered models share. Depths and water are in mm."""
