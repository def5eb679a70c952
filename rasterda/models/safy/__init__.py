"""SAFY with a five-layer water balance, after Silvestro et al. (2021)."""
