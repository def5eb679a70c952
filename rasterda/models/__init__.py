"""Crop models behind one contract."""
