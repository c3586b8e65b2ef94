"""Every method, written once.

Called with arrays, a step function is the solver. Called with symbolic vectors, it yields the
linear system that a certificate is about. Positional arguments are the state; keywords are oracles,
linear maps, constant vectors and parameters. Besides `prox` and `grad`, an oracle `f` offers:

- `f.conj`: the conjugate f*.
- `f.image(A)`: y -> min {f(x) : Ax = y}. Its `prox(v, t)` is Ax at the minimiser of
  f(x) + |Ax - v|^2 / (2t), and its conjugate's `grad(w)` is Ax at the minimiser of f(x) - <w, Ax>.
- `f.augmented(A, w)`: x -> f(x) + w |Ax|^2 / 2.
- `f.subgrad(x)`, `f.line_search(x, d, ...)` and, for a bounded set, `C.lmo(v)`.

The accelerated methods also keep a number in their state, which starts at 1.

Saved certificates hold these formulas as they are traced, so a released step is never reworded.
"""

from math import sqrt
from typing import Any, TypeAlias

__all__ = [
    "admm",
    "ama",
    "condat_vu",
    "drs",
    "fadmm",
    "fama",
    "fbs",
    "fista",
    "fpda",
    "linearized_admm",
    "linearized_mm",
    "mm",
    "papc",
    "pd3o",
    "pdhg",
    "proximal_admm",
    "proximal_mm",
    "proximal_point",
    "tos",
]

# Each is an array or a number in a solver, and a symbol in a proof.
Vector: TypeAlias = Any
Oracle: TypeAlias = Any
Map: TypeAlias = Any
Real: TypeAlias = Any


class _MinusIdentity:
    """The B of the constraint Ax = y + c."""

    @property
    def T(self) -> "_MinusIdentity":
        return self

    def __matmul__(self, y: Vector) -> Vector:
        return -y


MINUS_IDENTITY = _MinusIdentity()


def proximal_point(x: Vector, *, f: Oracle, alpha: Real, lam: Real) -> Vector:
    """Minimise f(x) by the relaxed proximal point method (Rockafellar 1976)."""
    return x + lam * (f.prox(x, alpha) - x)


def fbs(z: Vector, *, f: Oracle, h: Oracle, alpha: Real, lam: Real) -> Vector:
    """Minimise f(x) + h(x) by forward-backward splitting: `tos` without g."""
    x_a = f.prox(z - alpha * h.grad(z), alpha)
    return z + lam * (x_a - z)


def drs(z: Vector, *, f: Oracle, g: Oracle, alpha: Real, lam: Real) -> Vector:
    """Minimise f(x) + g(x) by Douglas-Rachford splitting: `tos` without h."""
    x_b = g.prox(z, alpha)
    x_a = f.prox(2 * x_b - z, alpha)
    return z + lam * (x_a - x_b)


def tos(z: Vector, *, f: Oracle, g: Oracle, h: Oracle, alpha: Real, lam: Real) -> Vector:
    """Minimise f(x) + g(x) + h(x) by three-operator splitting (Davis and Yin 2017)."""
    x_b = g.prox(z, alpha)
    x_a = f.prox(2 * x_b - z - alpha * h.grad(x_b), alpha)
    return z + lam * (x_a - x_b)


def admm(z: Vector, *, f: Oracle, g: Oracle, A: Map, B: Map, c: Vector, alpha: Real, lam: Real) -> Vector:
    """Minimise f(x) + g(y) subject to Ax + By = c by relaxed ADMM with penalty alpha.

    The state is the Douglas-Rachford variable of the dual problem, z = u + alpha (c - By).
    """
    v = z / alpha
    slack = c - g.image(B).prox(c - v, 1 / alpha)
    Ax = f.image(A).prox(2 * slack - v, 1 / alpha)
    return z + lam * alpha * (Ax - slack)


def ama(u: Vector, *, f: Oracle, g: Oracle, A: Map, B: Map, c: Vector, alpha: Real, lam: Real) -> Vector:
    """Minimise f(x) + g(y) subject to Ax + By = c by alternating minimisation (Tseng 1991)."""
    Ax = f.image(A).conj.grad(-u)
    By = g.image(B).prox(c - Ax - u / alpha, 1 / alpha)
    return u + lam * alpha * (Ax + By - c)


def mm(u: Vector, *, f: Oracle, A: Map, b: Vector, alpha: Real) -> Vector:
    """Minimise f(x) subject to Ax = b by the method of multipliers with penalty alpha."""
    Ax = f.image(A).prox(b - u / alpha, 1 / alpha)
    return u + alpha * (Ax - b)


def linearized_mm(
    x: Vector, u: Vector, *, f: Oracle, A: Map, b: Vector, alpha: Real, beta: Real
) -> tuple[Vector, Vector]:
    """Minimise f(x) subject to Ax = b with penalty alpha and proximal step beta."""
    x_next = f.prox(x - beta * (A.T @ (u + alpha * (A @ x - b))), beta)
    return x_next, u + alpha * (A @ x_next - b)


def proximal_mm(
    x: Vector, u: Vector, *, f: Oracle, h: Oracle, A: Map, b: Vector, alpha: Real
) -> tuple[Vector, Vector]:
    """Minimise f(x) + h(x) subject to Ax = b: the proximal method of multipliers, h linearized."""
    x_next = f.augmented(A, alpha).prox(x - alpha * (h.grad(x) + A.T @ (u - alpha * b)), alpha)
    return x_next, u + alpha * (A @ x_next - b)


def proximal_admm(
    x: Vector,
    y: Vector,
    u: Vector,
    *,
    f: Oracle,
    g: Oracle,
    A: Map,
    B: Map = MINUS_IDENTITY,
    c: Vector,
    alpha: Real,
    beta: Real,
    gamma: Real,
) -> tuple[Vector, Vector, Vector]:
    """Minimise f(x) + g(y) subject to Ax + By = c by ADMM with proximal terms I / beta and I / gamma."""
    x_next = f.augmented(A, alpha).prox(x - beta * (A.T @ (u + alpha * (B @ y - c))), beta)
    gap = A @ x_next - c
    y_next = g.augmented(B, alpha).prox(y - gamma * (B.T @ (u + alpha * gap)), gamma)
    return x_next, y_next, u + alpha * (gap + B @ y_next)


def linearized_admm(
    x: Vector,
    y: Vector,
    u: Vector,
    *,
    f: Oracle,
    g: Oracle,
    A: Map,
    B: Map = MINUS_IDENTITY,
    c: Vector,
    alpha: Real,
    beta: Real,
    gamma: Real = None,
) -> tuple[Vector, Vector, Vector]:
    """Minimise f(x) + g(y) subject to Ax + By = c with penalty alpha and proximal steps beta, gamma.

    gamma defaults to 1 / alpha, which minimises over y exactly when B = -I.
    """
    gamma = 1 / alpha if gamma is None else gamma
    gap = B @ y - c
    x_next = f.prox(x - beta * (A.T @ (u + alpha * (A @ x + gap))), beta)
    Ax = A @ x_next
    y_next = g.prox(y - gamma * (B.T @ (u + alpha * (Ax + gap))), gamma)
    return x_next, y_next, u + alpha * (Ax + B @ y_next - c)


def pdhg(
    x: Vector, u: Vector, *, f: Oracle, g: Oracle, A: Map, alpha: Real, beta: Real, theta: Real = 1
) -> tuple[Vector, Vector]:
    """Minimise f(x) + g(Ax) with extrapolation theta (Chambolle and Pock 2011)."""
    x_next = f.prox(x - alpha * (A.T @ u), alpha)
    return x_next, g.conj.prox(u + beta * (A @ (x_next + theta * (x_next - x))), beta)


def condat_vu(
    x: Vector, u: Vector, *, f: Oracle, g: Oracle, h: Oracle, A: Map, alpha: Real, beta: Real
) -> tuple[Vector, Vector]:
    """Minimise f(x) + h(x) + g(Ax) (Condat 2013; Vu 2013)."""
    x_next = f.prox(x - alpha * (A.T @ u + h.grad(x)), alpha)
    return x_next, g.conj.prox(u + beta * (A @ (2 * x_next - x)), beta)


def pd3o(
    x: Vector, u: Vector, *, f: Oracle, g: Oracle, h: Oracle, A: Map, alpha: Real, beta: Real
) -> tuple[Vector, Vector]:
    """Minimise f(x) + h(x) + g(Ax) by primal-dual three-operator splitting (Yan 2018)."""
    forward = x - alpha * h.grad(x)
    x_next = f.prox(forward - alpha * (A.T @ u), alpha)
    return x_next, g.conj.prox(u + beta * (A @ (2 * x_next - forward - alpha * h.grad(x_next))), beta)


def papc(
    x: Vector, u: Vector, *, g: Oracle, h: Oracle, A: Map, alpha: Real, beta: Real
) -> tuple[Vector, Vector]:
    """Minimise h(x) + g(Ax) by the proximal alternating predictor-corrector method."""
    forward = x - alpha * h.grad(x)
    u_next = g.conj.prox(u + beta * (A @ (forward - alpha * (A.T @ u))), beta)
    return forward - alpha * (A.T @ u_next), u_next


def next_momentum(t: float) -> tuple[float, float]:
    """The next term of Nesterov's sequence, and the weight of the extrapolation."""
    t_next = (1 + sqrt(1 + 4 * t * t)) / 2
    return t_next, (t - 1) / t_next


def fista(x: Vector, y: Vector, t: Real, *, f: Oracle, h: Oracle, alpha: Real) -> tuple[Vector, Vector, Real]:
    """Minimise f(x) + h(x), from the state (x, x, 1) (Beck and Teboulle 2009)."""
    x_next = f.prox(y - alpha * h.grad(y), alpha)
    t_next, weight = next_momentum(t)
    return x_next, x_next + weight * (x_next - x), t_next


def fama(
    u: Vector, v: Vector, t: Real, *, f: Oracle, g: Oracle, A: Map, B: Map, c: Vector, alpha: Real
) -> tuple[Vector, Vector, Real]:
    """`ama` from an extrapolated multiplier v, which is FISTA on the dual. It starts from (u, u, 1)."""
    u_next = ama(v, f=f, g=g, A=A, B=B, c=c, alpha=alpha, lam=1)
    t_next, weight = next_momentum(t)
    return u_next, u_next + weight * (u_next - u), t_next


def fadmm(
    u: Vector,
    By: Vector,
    u_hat: Vector,
    By_hat: Vector,
    t: Real,
    *,
    f: Oracle,
    g: Oracle,
    A: Map,
    B: Map,
    c: Vector,
    alpha: Real,
) -> tuple[Vector, Vector, Vector, Vector, Real]:
    """ADMM from an extrapolated multiplier and By (Goldstein, O'Donoghue, Setzer and Baraniuk 2014).

    It starts from (u, By, u, By, 1).
    """
    target = c - u_hat / alpha
    Ax = f.image(A).prox(target - By_hat, 1 / alpha)
    By_next = g.image(B).prox(target - Ax, 1 / alpha)
    u_next = u_hat + alpha * (Ax + By_next - c)
    t_next, weight = next_momentum(t)
    return u_next, By_next, u_next + weight * (u_next - u), By_next + weight * (By_next - By), t_next


def fpda(
    x: Vector, u: Vector, s: Real, *, f: Oracle, g: Oracle, A: Map, alpha: Real, beta: Real, m: Real = None
) -> tuple[Vector, Vector, Real]:
    """`pdhg` whose primal step s alpha shrinks, from the state (x, u, 1) (Chambolle and Pock's Algorithm 2).

    m is the strong convexity that it counts on, by default that of f.
    """
    theta = 1 / sqrt(1 + 2 * (f.m if m is None else m) * s * alpha)
    s_next = s * theta
    return *pdhg(x, u, f=f, g=g, A=A, alpha=s * alpha, beta=beta / s_next, theta=theta), s_next
