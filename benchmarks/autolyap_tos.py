"""The linear rate of TOS in AutoLyap, with Clarabel and a bisection tolerance of 1e-6."""

from autolyap import IterationIndependent, SolverOptions
from autolyap.algorithms import DavisYin
from autolyap.problemclass import InclusionProblem, SmoothStronglyConvex

OPTIONS = SolverOptions(backend="cvxpy", cvxpy_solver="CLARABEL")


def autolyap_rate(classes: dict[str, tuple[float, float]], alpha: float, lam: float) -> float | None:
    problem = InclusionProblem([SmoothStronglyConvex(*classes[name]) for name in "ghf"])
    algorithm, linear = DavisYin(gamma=alpha, lambda_value=lam), IterationIndependent.LinearConvergence
    P, p, T, t = linear.get_parameters_distance_to_solution(algorithm)
    settings = {"S_equals_T": True, "s_equals_t": True, "remove_C3": True, "tol": 1e-6, "verbosity": 0}
    return linear.bisection_search_rho(
        problem, algorithm, P, T, p=p, t=t, solver_options=OPTIONS, **settings
    )["rho"]
