"""In: the flags of a question about an algorithm. Out: its answer, and whether that is a success."""
