"""A reader for each format of file. Each gives a table, or a sparse matrix."""
