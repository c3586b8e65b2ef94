"""The figures of the paper and the examples of the survey and the slides."""
