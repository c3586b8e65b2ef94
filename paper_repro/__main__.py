from paper_repro._command import command

command(prog_name="python -m paper_repro")
