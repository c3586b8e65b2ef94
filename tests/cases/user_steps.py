"""Step functions as users write them."""


def momentum(now, before, *, f, alpha, beta, eta):
    velocity = now - before
    return now + beta * velocity - alpha * f.grad(now + eta * velocity), now


def extragradient(x, *, T, step):
    return x - step * T.grad(x - step * T.grad(x))


def noisy(x, *, f, alpha):
    print("a line that must not reach the JSON")
    return x - alpha * f.grad(x)
