"""Members from priors, and their weather."""
