"""A reader can tell every step size from what `bound`, `verify` and `explain` print."""

from fractions import Fraction

import pytest

import certify
from certify import F
from tests.certify.statements.test_one_statement import descent, everywhere


@pytest.mark.parametrize(
    ("alpha", "steps", "words"),
    [
        ([1.5, 2, 1.25, 0.5, 1, 0.75], 6, "alpha is 1.5, 2, 1.25, 0.5, 1, 0.75 in turn."),
        ([1.5, 0.5], 5, "alpha is 1.5, 0.5 in turn, and these repeat."),
        (lambda k: (k + 1) / (k + 3), 9, "alpha is, to 12 digits, (1 + k)/(3 + k)."),
        (lambda k: (k + 1) ** -0.5, 9, "alpha is, to 12 digits, sqrt(1/(1 + k))."),
        (lambda k: 1 / (k + 2) if k < 8 else 1, 9, "1/(2 + k); but at the last step it is 1."),
    ],
)
def test_a_given_schedule_is_stated_whole(alpha, steps, words):
    result = certify.bound(descent, f=F(0, 1), alpha=alpha, steps=steps, pairs="near")
    assert all(words in text for text in everywhere(result))


def test_a_rule_must_give_every_value():
    sizes = [1 / (k + 1) for k in range(20)]
    sizes[17] += 1e-9
    result = certify.bound(descent, f=F(0, 1), alpha=sizes, steps=20, pairs="near")
    for text in (" ".join(str(each).split()) for each in (result, certify.verify(result.certificate))):
        assert ", ".join(map(repr, sizes[1:])) in text


def test_fistas_weights_have_their_recurrence():
    result = certify.bound("fista", h=F(0, 1), alpha=1, steps=30)
    for text in (" ".join(str(each).split()) for each in (result, certify.verify(result.certificate))):
        assert "y+ = v2 + c1*(v2 - x)" in text
        assert "(t[k] - 1)/t[k+1], where t[0] = 1 and t[k+1] = (1 + sqrt(1 + 4 t[k]^2))/2" in text


def test_steps_of_several_kinds_are_told_apart():
    def alternating(x, *, f, k):
        return x - f.grad(x) / (k + 1) if k % 2 else f.prox(x, 1)

    for text in everywhere(certify.bound(alternating, f=F(0, 1), steps=4)):
        assert "The steps are iteration 0, 1 in turn, and these repeat." in text
        assert "In the steps of iteration 1 that use it, c1 is 2, 4 in turn." in text


def test_a_built_in_bound_is_explained_for_the_decimals_that_were_typed():
    shown = certify.bound("fbs", f="L=0", h=F(0, 1), alpha=[1.4, 0.3], steps=2).certificate.explain()
    sizes = [Fraction(step["numbers"]["alpha"]) for step in shown.certificate["claim"]["schedule"]]
    assert sizes == [Fraction(7, 5), Fraction(3, 10)] and certify.verify(shown.certificate)
    assert any("schedule holds floats" in each for each in shown.changes)
