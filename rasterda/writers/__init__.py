"""Cubes and tables to files."""
