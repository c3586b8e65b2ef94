"""The survey's methods, written with x itself, and with momenta that are ratios in k."""

from certify import Algorithm
from paper_repro._output import Traced
from solvers import steps


def primal(u: Traced, *, f: Traced, A: Traced) -> Traced:
    return f.conj.grad(-(A.T @ u))


def ama(u: Traced, *, f: Traced, g: Traced, A: Traced, alpha: float) -> Traced:
    """AMA for Ax = y. `steps.ama` hides x inside Ax."""
    return g.conj.prox(u + alpha * (A @ primal(u, f=f, A=A)), alpha)


def fama(u: Traced, v: Traced, t: float, *, f: Traced, g: Traced, A: Traced, alpha: float) -> Traced:
    u_next, (t_next, weight) = ama(v, f=f, g=g, A=A, alpha=alpha), steps.next_momentum(t)
    return u_next, u_next + weight * (u_next - u), t_next


def rational_fama(
    u: Traced, v: Traced, *, f: Traced, g: Traced, A: Traced, B: Traced, c: Traced, alpha: float, k: int
) -> Traced:
    u_next = steps.ama(v, f=f, g=g, A=A, B=B, c=c, alpha=alpha, lam=1)
    return u_next, u_next + k / (k + 3) * (u_next - u)


def rational_fama_with_x(
    u: Traced, v: Traced, *, f: Traced, g: Traced, A: Traced, alpha: float, k: int
) -> Traced:
    u_next = ama(v, f=f, g=g, A=A, alpha=alpha)
    primal(u, f=f, A=A)  # V is made of the step's calls, and needs this one
    return u_next, u_next + k / (k + 3) * (u_next - u)


def rational_fpda(x: Traced, u: Traced, *, f: Traced, g: Traced, A: Traced, k: int) -> Traced:
    """For m = 1 and |A| <= 1. As in `steps.fpda`, theta is the ratio of two successive primal steps."""
    return steps.pdhg(x, u, f=f, g=g, A=A, alpha=2 / (k + 2), beta=(k + 3) / 2, theta=(k + 2) / (k + 3))


AMA = Algorithm(ama, output=primal)
FAMA = Algorithm(fama, start=lambda u: (u, u, 1), output=primal)
RATIONAL_FAMA = Algorithm(rational_fama, start=lambda u: (u, u))
RATIONAL_FAMA_WITH_X = Algorithm(rational_fama_with_x, start=lambda u: (u, u), output=primal)
RATIONAL_FPDA = Algorithm(rational_fpda, output=lambda x: x)
