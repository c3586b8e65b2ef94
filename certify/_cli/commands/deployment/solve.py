from typing import Any

import click

from certify._cli.output import answer, json_option, plain_warnings


@click.command("solve", short_help="Solve the QP or the MPC problem in a file.")
@click.argument("file")
@click.option("--method", metavar="NAME", help="admm (the default), fadmm, ama, fama, pdhg, pda, drs, ...")
@click.option("--tol", metavar="T", help="Tolerance on the residuals and the duality gap.  [default: 1e-6]")
@click.option(
    "--certified", is_flag=True, help="Stop with a proved bound of T on the distance to the minimiser."
)
@click.option("--max-iterations", metavar="N", help="By default 200000, or fewer for a large problem.")
@click.option("--time-limit", metavar="SECONDS", help="Stop then, with the point reached so far.")
@click.option("--alpha", metavar="X", help="The penalty or primal step. It turns scaling and adaptation off.")
@click.option("--beta", metavar="X", help="The second step, where the method has one.")
@click.option("--lam", metavar="X", help="The relaxation.")
@click.option("--theta", metavar="X", help="The extrapolation of pdhg.")
@click.option("--scaling", metavar="NAME", help="equilibrate (the default), optimal or none.")
@click.option("--adaptive/--no-adaptive", default=None, help="Adapt the steps while running.")
@click.option("--restart/--no-restart", default=None, help="Restart the accelerated methods.")
@click.option("--polish/--no-polish", default=None, help="Let admm solve on a guess of the active limits.")
@json_option
def command(file: str, method: str | None, as_json: bool, **options: Any) -> None:
    """Solve the convex QP or the MPC problem in FILE (.json, .mat, .npz, .qps or .mps).

    The exit code is 0 if it is solved, and 1 if it is infeasible, unbounded or unfinished.

    \b
    Example:
      certify solve cart.json --certified --tol 1e-6
    """
    from certify._deployment import solve

    with plain_warnings():
        solution = solve(file, method, **options)
    answer(solution, as_json=as_json, success=solution.status == "solved")
