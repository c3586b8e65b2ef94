"""In: the flags of a question about a problem file. Out: its answer, and whether that is a success."""
