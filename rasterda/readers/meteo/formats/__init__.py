"""One module a weather format. Each turns a file into `Record`s."""
