"""Cells and chunks: the only place where xarray meets the kernels."""
