"""What each kind of claim guarantees, in words. Mathematics stands between dollar signs."""

from dataclasses import dataclass, field, replace
from fractions import Fraction

from certify._statements.algebra import bracketed
from certify._statements.claims import (
    Claim,
    Conditions,
    Line,
    LinearRate,
    Program,
    Solution,
    StepsBound,
    SublinearRate,
)
from certify._statements.hypotheses import solution_names, vector_in_words
from certify._statements.styles import Style, Symbols
from certify._statements.theorems import EveryStepBound, RegionRate
from lmis._model import LINEAR_OBJECTIVE
from lmis.checker import formula_value

UP, DOWN = 1, -1


@dataclass(frozen=True)
class Guarantee:
    """After the `headline`: `quantifier` `left` <= `right`, where `definitions` say what the symbols mean."""

    headline: str
    left: str
    right: str
    quantifier: str = ""
    definitions: list[str] = field(default_factory=list)
    remarks: list[str] = field(default_factory=list)  # whole sentences


def state_symbol(claim: Claim) -> str:
    return claim.counted[0] if len(claim.counted) == 1 else Symbols(claim.names)["s"]


def _with(symbol: str, value: str) -> str:
    """On a region a rate is its own symbol, and its values follow."""
    return "" if value == symbol else f", with ${symbol} = {value}$"


def _found_by(line: Line, dual: bool = False) -> str:
    if dual:
        return f"the subgradient of ${line.of}$ that ${line.text}$ finds"
    return f"the point at which ${line.text}$ finds a subgradient of ${line.of}$"


def inexact_calls(claim: LinearRate) -> list[str]:
    """An error is in what a call returns. So an oracle stands for its calls only if they ask it directly."""
    names = []
    for oracle in claim.inexact:
        lines = [line for line in claim.iterations[0].lines if line.of == oracle]
        names += [oracle] if all(line.is_plain for line in lines) else [line.callee for line in lines]
    return list(dict.fromkeys(names))


def _where_errors_are(claim: LinearRate) -> list[str]:
    remarks = []
    for line in claim.iterations[0].lines:
        if line.of in claim.inexact and line.image:
            remarks.append(f"The error of ${line.of}$ is in ${line.image}x$ and not in $x$.")
        if line.of in claim.inexact and line.is_dual and line.call == "prox":
            remarks.append(
                f"If ${line.callee}$ is computed by Moreau's identity, its error is its step times that of "
                "the prox inside."
            )
    return list(dict.fromkeys(remarks))


def _linear_rate(claim: LinearRate, style: Style, symbols: Symbols) -> Guarantee:
    s, k = state_symbol(claim), symbols["k"]
    rho2, C = style.proved(claim.rho2, UP), style.proved(claim.C, UP)
    factor = f"({rho2})^{k}" if "/" in rho2 else f"{rho2}^{k}"
    if claim.measure == LINEAR_OBJECTIVE:
        F = symbols["F"]
        return Guarantee(
            f"The objective gap shrinks linearly{_with(symbols['rho2'], rho2)}:",
            f"{F}({style.at(s, k)}) - {F}*",
            f"{factor} ({F}({style.at(s, 0)}) - {F}*)",
        )
    if claim.C != 1:
        factor = C + style.times + factor
    now, decay = f"|{style.at(s, k)} - {s}*|^2", f"{factor} |{style.at(s, 0)} - {s}*|^2"
    if claim.gain is None:
        headline = f"The distance to the fixed point shrinks linearly{_with(symbols['rho2'], rho2)}:"
        return Guarantee(headline, now, decay)
    gain, epsilon = style.proved(claim.gain, UP), symbols["epsilon"]
    headline = (
        f"If each answer of ${'$ and $'.join(inexact_calls(claim))}$ is off by at most ${epsilon}$, "
        f"then with ${symbols['gain']} = {gain}$:"
    )
    return Guarantee(headline, now, f"{decay} + ({gain} {epsilon})^2", remarks=_where_errors_are(claim))


def _gap_terms(claim: SublinearRate) -> list[str]:
    terms = []
    for f, name in claim.points.items():
        line = claim.iterations[0].line(name)
        if line.of == f and line.is_dual and not line.image:
            terms.append(f"  of the conjugate of ${f}$ at {_found_by(line, dual=True)}")
        else:
            terms.append(f"  of ${f}$ at {_found_by(line)}")
    return terms


def _gap(claim: SublinearRate, symbols: Symbols, falls: str, right: str) -> Guarantee:
    """The checker proves a sum of Bregman gaps. That is the Lagrangian's gap only at a solution."""
    headline = f"The gap at the averages of the first ${symbols['k']}$ points {falls}"
    if isinstance(claim.fixed_point, Solution) or claim.is_builtin:
        L = symbols["L"]
        meaning = f"the gap, ${L}(x, u*) - {L}(x*, u)$ for the Lagrangian ${L}$, adds up the Bregman gaps"
        remarks = _gap_terms(claim)
    else:
        meaning = "the gap adds up the Bregman gaps, each from its own call at the fixed point,"
        remarks = [*_gap_terms(claim), "The proof does not show that this fixed point solves any problem."]
    return Guarantee(headline, symbols["gap"], right, definitions=[meaning], remarks=remarks)


def _sublinear_rate(claim: SublinearRate, style: Style, symbols: Symbols) -> Guarantee:
    s, k, i = state_symbol(claim), symbols["k"], symbols["i"]
    theta = style.proved(claim.theta, DOWN)
    falls = f"falls as $1/{k}${_with(symbols['theta'], theta)}:"
    right = f"|{style.at(s, 0)} - {s}*|^2 / ({theta} {k})"
    if claim.measure == "gap":
        return _gap(claim, symbols, falls, right)
    if claim.point is not None:
        F, p = symbols["F"], symbols["p"]
        subject, left = "objective gap", f"{F}({style.at(p, i)}) - {F}*"
        meaning = f"${p}$ is {_found_by(claim.iterations[0].line(claim.point))}"
    else:
        r, scale = symbols["r"], "" if claim.residual_scale == "1" else f" / ({claim.residual_scale})"
        subject, left = "squared residual", f"{style.at(r, i)}^2"
        meaning = f"${r} = |{s}+ - {s}|{scale}$"
    return Guarantee(
        f"The least {subject} so far {falls}", left, right, f"min over ${i} < {k}$ of", [meaning]
    )


@dataclass(frozen=True)
class Quantity:
    """What a bound is about: its name, its formula, and what the formula's symbols mean."""

    subject: str
    formula: str
    definitions: list[str] = field(default_factory=list)
    has_first: bool = True  # whether it has a meaning before the first step


def _dual_objective(claim: StepsBound, p: str) -> str:
    assert isinstance(claim.fixed_point, Conditions)
    constants = sorted(claim.fixed_point.values.keys() - claim.states)
    linear = " + ".join(f"<{c}, {p}>" for c in constants)
    conjugates = "".join(f" - {each.of}*({each.image}'{p})" for each in claim.fixed_point.subgradients)
    return (linear + conjugates).strip()


def _objective(claim: StepsBound, name: str, style: Style, symbols: Symbols) -> Quantity:
    F, D, p, i = symbols["F"], symbols["D"], symbols["p"], symbols["i"]
    is_state = name.removeprefix("-") in claim.states
    if claim.is_best:
        p = style.at(p, i)
    if is_state:
        point = f"${p} = {style.at(name, i if claim.is_best else claim.last)}$"
    elif claim.is_best and len(claim.iterations) > 1:  # the name may be that of other calls in other steps
        what = "subgradient" if claim.is_dual else "point"
        point = f"${p}$ is the {what} of the call named ${name}$ in the step that makes state ${i}$"
    else:
        which = f"the step that makes state ${i}$" if claim.is_best else "the last step"
        point = f"${p}$ is {_found_by(claim.last_step.line(name), claim.is_dual)} in {which}"
    if not claim.is_dual:
        return Quantity("objective gap", f"{F}({p}) - {F}*", [point], has_first=is_state)
    meaning = f"${D}$ is the dual objective, ${_dual_objective(claim, p)}$"
    return Quantity("dual objective gap", f"{D}* - {D}({p})", [point, meaning], has_first=is_state)


def _output(claim: StepsBound, output: Program, style: Style, symbols: Symbols) -> Quantity:
    name, i = symbols["output"], symbols["i"]
    now, state = (style.at(name, i), f"state ${i}$") if claim.is_best else (name, "the last state")
    definitions = [
        f"${now} = {', '.join(output.returned)}$, at {state}; ${name}*$ is that of the fixed point",
        *(f"${line.text}$" for line in output.lines),
        *(f"${constant}$ is a constant vector" for constant in output.constants),
    ]
    if any("relative" in cls.constants for cls in claim.classes.values()):
        definitions.append("the output's own calls are exact")
    return Quantity("squared output", f"|{now} - {name}*|^2", definitions)


def _quantity(claim: StepsBound, style: Style, symbols: Symbols) -> Quantity:
    if claim.point is not None:
        return _objective(claim, claim.point, style, symbols)
    if claim.output is not None:
        return _output(claim, claim.output, style, symbols)
    s, i = state_symbol(claim), symbols["i"]
    now = style.at(s, i if claim.is_best else claim.last)
    if claim.measure == "distance":
        return Quantity("squared distance", f"|{now} - {s}*|^2")
    before = style.at(s, f"{i}-1" if claim.is_best else claim.before_last)
    scale = "" if claim.residual_scale == "1" else f" / ({claim.residual_scale})^2"
    return Quantity("squared residual", f"|{now} - {before}|^2{scale}", has_first=False)


def _first_quantity(claim: StepsBound, style: Style, symbols: Symbols) -> Quantity:
    """What the bound multiplies. The formula is empty if the bound is absolute."""
    s, initial, definitions = state_symbol(claim), claim.initial, []
    is_given = not initial.is_after and (claim.start_moves or bool(claim.origin))

    def first(name: str) -> str:
        return style.before_start(name, symbols) if is_given else style.at(name, 0)

    if is_given:
        definitions.append(f"${first(s)}$ is what the start is given, and ${style.at(s, 0)}$ what it returns")
    elif initial.is_after:
        definitions.append(f"${first(s)}$ is what the start returns, whatever it is given")
    centre = f"{s}*"
    if claim.origin and is_given:
        assert isinstance(claim.fixed_point, Solution)
        names = solution_names(claim, claim.fixed_point)
        parts = [vector_in_words(claim.origin[name], names) for name in claim.counted]
        centre = parts[0] if parts == [names["*"]] else f"({', '.join(parts)})"
        definitions.append(f"${names['*']}$ is the solution")
    for name, C in claim.inside.items():
        given = style.before_start(name, symbols) if claim.start_moves else style.at(name, 0)
        definitions.append(f"${given}$ is any point of ${C}$")
    distance = f"|{first(s)} - {centre}|"
    if initial.radius is not None:
        definitions.append(f"${distance} <= {style.given(initial.radius)}$")
    if initial.measure == "one":
        return Quantity("", "", definitions)
    if initial.point is None:
        return Quantity("the first squared distance", f"{distance}^2", definitions)
    gap = f"{symbols['F']}({first(initial.point)}) - {symbols['F']}*"
    if not all(
        "L" in cls.constants or "lipschitz" in cls.constants or cls.kind == "map"
        for cls in claim.classes.values()
    ):
        definitions.append(f"${symbols['F']}({first(initial.point)})$ is finite")
    if not initial.weight:
        return Quantity("the first objective gap", f"({gap})", definitions)
    formula = f"({gap} + {style.given(initial.weight)} {distance}^2)"
    return Quantity("this measure of the start", formula, definitions)


def _every_step(
    claim: EveryStepBound, measured: Quantity, distance: str, bound: str, definitions: list[str]
) -> Guarantee:
    k, factor = claim.counter, f"{bracketed(bound)}/{claim.power}"
    is_sharper = formula_value(claim.weight, {k: Fraction(1)}) * claim.bound > 1
    return Guarantee(
        f"For every ${k} >= 1$, after ${k}$ steps the {measured.subject} is at most ${factor}$ times "
        "the first squared distance:",
        measured.formula,
        f"{factor} {distance}",
        definitions=definitions,
        remarks=[f"The same proof gives the sharper factor ${claim.sharper}$."] if is_sharper else [],
    )


def _steps_bound(claim: StepsBound, style: Style, symbols: Symbols) -> Guarantee:
    bound, N = style.proved(claim.bound, UP), claim.steps
    measured, first = _quantity(claim, style, symbols), _first_quantity(claim, style, symbols)
    if isinstance(claim, EveryStepBound):
        return _every_step(claim, measured, first.formula, bound, measured.definitions + first.definitions)
    after = "After 1 step" if N == 1 else f"After {N:,} steps"
    subject, quantifier = measured.subject, ""
    if claim.is_best:
        subject = f"least {subject} so far"
        quantifier = f"min over ${0 if measured.has_first else 1} <= {symbols['i']} <= {N}$ of"
    size = f"${bound}$ times {first.subject}" if first.formula else f"${bound}$"
    return Guarantee(
        f"{after} the {subject} is at most {size}:",
        measured.formula,
        f"{bound} {first.formula}".rstrip(),
        quantifier,
        measured.definitions + first.definitions,
    )


def guarantee_of(claim: Claim, style: Style) -> Guarantee:
    symbols = Symbols(claim.names)
    if isinstance(claim, RegionRate):
        at_a_point = guarantee_of(claim.rate, style)
        return replace(at_a_point, remarks=[*at_a_point.remarks, *claim.rate_lines()])
    if isinstance(claim, LinearRate):
        return _linear_rate(claim, style, symbols)
    if isinstance(claim, SublinearRate):
        return _sublinear_rate(claim, style, symbols)
    assert isinstance(claim, StepsBound)
    return _steps_bound(claim, style, symbols)
