"""Per-pixel LAI and yield maps from Sentinel-2, weather and soil."""
