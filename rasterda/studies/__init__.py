"""Calibration, sensitivity, twin experiments and skill scores."""
