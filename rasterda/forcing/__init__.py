"""Weather and soil, made into the daily drivers of a cell."""
