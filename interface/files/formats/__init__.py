"""A file for each format. Each turns its source into a table, or into arrays by name."""
