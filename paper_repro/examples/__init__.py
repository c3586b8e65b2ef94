"""The examples of the survey and the slides. Run them with `python -m paper_repro.examples`."""
