"""Methods for sets, searches and special starts, as a user would write them."""

from certify import Algorithm


def projected_subgradient(x, *, f, C, alpha):
    return C.prox(x - alpha * f.subgrad(x), alpha)


def towards_a_corner(x, *, f, C, alpha):
    return x + alpha * (C.lmo(f.grad(x)) - x)


def proximal_gradient(x, *, f, g, alpha):
    return g.prox(x - alpha * f.grad(x), alpha)


def _heavy_ball(x, v, *, f, alpha, beta):
    v = beta * v - alpha * f.grad(x)
    return x + v, v


def _conjugate_gradient(x, x_old, *, f):
    return f.line_search(x, f.grad(x), x - x_old), x


def _extragradient(x, *, T, alpha):
    return x - alpha * T(x - alpha * T(x))


def game(x, y, *, A, alpha):
    return x - alpha * A.T @ (y + alpha * A @ x), y + alpha * A @ (x - alpha * A.T @ y)


def _douglas_rachford(z, *, f, g):
    x = g.prox(z, 1)
    return z + f.prox(2 * x - z, 1) - x


def _alternating(x, *, C, D):
    return D.prox(C.prox(x, 1), 1)


projected_first = Algorithm(proximal_gradient, start=lambda x, *, g: g.prox(x, 1))
from_rest = Algorithm(_heavy_ball, start=lambda x: (x, 0))
conjugate_gradient = Algorithm(_conjugate_gradient, start=lambda x: (x, x))
extragradient = Algorithm(_extragradient, output=lambda x, *, T: T(x))
from_a_point = Algorithm(_douglas_rachford, start=lambda x, *, g: x + g.grad(x))
alternating = Algorithm(_alternating, output=lambda x, *, C: x - C.prox(x, 1))
