"""The parts of the imagery readers: a file for each format or job."""
