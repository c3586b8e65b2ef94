"""An explanation uses the step's own names, and each means what it does in the step."""

import json
import re
from fractions import Fraction

import pytest

import certify
from certify import Algorithm, F
from tests.certify.statements.printed_proofs import Values, assert_exact, definitions, sections, value


def explained(result):
    """From the saved text, as the step is gone by then."""
    return str(certify.explain(json.loads(json.dumps(result.certificate.to_dict())), sharp=True))


def splitting(z, *, f, g, h):
    left = g.prox(z, 1)
    mirror = 2 * left - z
    right = f.prox(mirror - h.grad(left) / 2, 1)
    return z + (right - left) / 2


def test_the_names_come_from_the_file():
    result = certify.rate(splitting, f=F(1, 4), h=F(0, 1))
    text = explained(result)
    assert "mirror = 2*left - z\n    right = f.prox(mirror - h.grad(left)/2, 1)" in text
    assert "h.grad(left[0])" in text and not re.search(r"\bv\d", text)
    assert result.certificate.to_dict()["format"] == 1
    assert "mirror" not in str(certify.verify(result.certificate))


def test_a_step_needs_no_source():
    scope = {}
    exec("step = lambda x, *, f, g: (mid := g.prox(x, 1)) - f.grad(mid) / 2", scope)
    assert "f.grad(mid[0])" in explained(certify.rate(scope["step"], f=F(1, 2)))


def test_a_name_that_is_bound_again_gets_a_number():
    def twice(x, *, f):
        x = x - f.grad(x) / 3
        return x - f.grad(x) / 2

    assert "x2 = x - f.grad(x)/3\n    x+ = x2 - f.grad(x2)/2" in explained(certify.rate(twice, f=F(1, 2)))


def test_a_built_in_has_its_names_but_its_file_does_not():
    result = certify.rate("admm", f=F(1, 10), alpha=1)
    assert "Ax = f.image(A).prox(2*slack - v, 1/alpha)" in explained(result)
    assert [line["name"] for line in result.certificate.claim["iteration"]["lines"]] == ["v1", "v2"]


def anchored(x, y, *, T, k):
    image = T.prox(x, 1)
    mirror = 2 * image - x
    return (y + (k + 1) * mirror) / (k + 2), y


@pytest.mark.parametrize("steps", [2, "all"])
def test_a_bound_has_them(steps):
    halpern = Algorithm(anchored, start=lambda x: (x, x), output=lambda x, *, T: x - T.prox(x, 1))
    text = explained(certify.bound(halpern, T="monotone", steps=steps))
    assert "mirror = 2*image - x" in text and "image[1]" in text


def test_a_local_name_does_not_get_in_the_way_of_a_range():
    def step(x, *, f):
        L = f.grad(x)
        return x - L / 2

    result = certify.region(step, f="m=1,L=1:2")
    assert result.certified and "f.grad(x[0])" in explained(result)


@pytest.mark.parametrize("name", ["V", "M", "I1", "G_f", "r", "k", "F", "rho2", "x_opt", "x_0", "p_g", "w"])
def test_no_name_passes_for_a_symbol_of_ours(name):
    scope = {}
    exec(
        f"def step(x, *, f, g):\n {name} = f.prox(x, 1)\n return x + g.prox(2*{name} - x, 1) - {name}", scope
    )
    text = explained(certify.rate(scope["step"], measure="gap"))
    proof, theirs = text.partition("\nProof\n")[2], re.search(r"(\S+) = f.prox", text)[1]
    assert theirs == name or name in ("rho2", "x_opt", "x_0")
    assert f"{theirs}[0]" in proof and not re.search(rf"(?<![\w.]){theirs}(?![\w\[])", proof)
    assert not re.search(rf"{theirs} = g.prox", text)


def test_an_edited_name_can_only_mean_its_formula():
    document = certify.rate(splitting, f=F(1, 4), h=F(0, 1)).certificate.to_dict()
    lets = {line["name"]: line for line in document["claim"]["iteration"]["lines"]}
    lets["left"]["input"], lets["right"]["input"], lets["mirror"]["input"] = "v3", "v3", "3*v1 - z"
    text = str(certify.explain(document))
    assert "left = f.prox(2*p_g - z - h.grad(p_g)/2, 1)" in text and "mirror" not in text
    assert_exact(text, 1)
    lets["left"]["name"] = "z"
    with pytest.raises(ValueError, match="z is used twice"):
        certify.explain(document)


def test_each_name_has_the_value_that_it_has_in_a_run():
    """On f(x) = 3x^2/2, every printed definition and inequality is held against the step itself."""

    def step(x, old, *, f):
        y = x + (x - old) / 3
        return y - f.grad(y) / 4, x

    run, x, old = {}, Fraction(7), Fraction(-2)
    for k in range(3):
        y = x + (x - old) / 3
        run |= {f"x[{k}]": x, f"old[{k}]": old, f"y[{k}]": y, f"f.grad(y[{k}])": 3 * y, f"G_f(y[{k}])": y * y}
        x, old = y - 3 * y / 4, x
    ((before, _),) = sections(explained(certify.rate(step, f=F(1, 4), lyapunov="full")))
    defined, signs = definitions(before)
    assert {"x[1]", "y[0]", "y[1]"} <= defined.keys() and signs
    assert all(value(text, run) == run[name] for name, text in defined.items() if "[" in name)
    assert all(Values(defined, run)[name] >= 0 for name in signs)
