"""From checked settings to files: read, assimilate, write."""
