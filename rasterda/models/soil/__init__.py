"""Soil processes that models share: layers in mm, WOFOST's two zones in cm, and unmapped supplies."""
