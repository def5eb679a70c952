"""Files to cubes and tables in the project's units."""
