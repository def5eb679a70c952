"""LINTUL5 (Wolf 2011), with its own soil water or with SLIM-like layers as in Tewes et al. (2020)."""
