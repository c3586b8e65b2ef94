"""The LMI as users see it: exact or symbolic matrices, LaTeX, and a cvxpy problem."""

from collections import Counter
from collections.abc import Mapping
from functools import cached_property
from typing import Any

import numpy as np

from lmis._builder import CONSTANT, RATE, Form, Inequality, Key, build
from lmis._model import LINEAR_MEASURES, InputError, NoCertificate, Number, Question, describe
from lmis._search import Compiled, cvxpy_constraints, unpack
from lmis._symbolic.formulas import FormulaCheck, Symbolic, check_solution


class LMI:
    """W + sum of sigma Q <= 0, on the vectors named in `basis`, each measured from the fixed point.

    `W` and the values of `Q` are SymPy matrices, and `W` holds the symbol `rho2` or `theta`. As in the
    paper, each Q carries the square of the first proximal step. With a searched V this is the inequality
    of its decrease: W also holds V's coefficients, and `conditions` has the rest.
    """

    def __init__(self, question: Question) -> None:
        self._question = question
        self._problem = build(question, balanced=False)
        steps = [call.step for call in question.system.calls if call.kind == "prox"]
        self._unit: Number = steps[0] ** 2 if steps else 1

    @property
    def measure(self) -> str:
        return self._question.measure

    @property
    def iteration(self) -> list[str]:
        """The traced step, which defines the names in `basis`."""
        return describe(self._question.system.program)

    @property
    def basis(self) -> list[str]:
        is_short = self._question.lyapunov == "norm"
        return [v.name.removesuffix("[0]") if is_short else v.name for v in self._problem.window.variables]

    @cached_property
    def _names(self) -> dict[Key, str]:
        """A multiplier is named after its oracle where that is unambiguous, as in sigma_f."""
        oracles = {point.name: point.oracle for point in self._problem.window.points}
        names: dict[Key, str] = {RATE: self._question.rate_name}
        for key in dict.fromkeys(key for each in self._problem.inequalities for key in each.terms):
            if key[:1] == ("P",):
                names[key] = f"P_{key[1]}_{key[2]}"
            elif key[:1] == ("gap",):
                names[key] = "p_" + oracles[key[1]]
            elif len(key) == 2:
                names[key] = "sigma_" + next(oracles[word] for word in key[1].split() if word in oracles)
            elif key[1:] and key[1].startswith("spectrum"):
                names[key] = "Lambda_" + oracles[key[1].split()[1]]
            elif key not in (CONSTANT, RATE):
                kind, A = key[1].replace(".", "").split()
                names[key] = f"mu_{A}" if kind == "adjoint" else f"Lambda_{kind}_{A}"
        totals, seen = Counter(names.values()), Counter[str]()
        for key, name in names.items():
            seen[name] += 1
            names[key] = name if totals[name] == 1 else f"{name}_{seen[name]}"
        if self._question.is_bilinear:
            names[RATE] = "c"
        return names

    def _matrix(self, form: Form, size: int) -> Symbolic:
        import sympy

        matrix = sympy.zeros(size)
        for c, a, b in form.products:
            left, right = (sympy.Matrix([sympy.sympify(v.get(i, 0)) for i in range(size)]) for v in (a, b))
            matrix += sympy.sympify(c) * (left * right.T + right * left.T) / 2
        return matrix

    def _is_multiplier(self, key: Key) -> bool:
        return key[:1] in (("decrease",), ("floor",), ("ceiling",))

    def _weighted(self, inequality: Inequality, multipliers: bool) -> list[tuple[Symbolic, Form]]:
        import sympy

        def weight(key: Key) -> Symbolic:
            unit = self._unit if self._is_multiplier(key) else 1
            return sympy.Symbol(self._names[key]) * unit if key else sympy.Integer(1)

        terms = [
            (weight(k), form)
            for k, form in inequality.terms.items()
            if multipliers or not self._is_multiplier(k)
        ]
        return terms + [
            (sympy.Symbol("rho2") * weight(key), form) for key, form in inequality.discounted.items()
        ]

    def _total(self, inequality: Inequality, multipliers: bool) -> Symbolic:
        import sympy

        size = inequality.extent.variables
        parts = (
            -weight * self._matrix(form, size) for weight, form in self._weighted(inequality, multipliers)
        )
        return sum(parts, sympy.zeros(size)).applyfunc(sympy.expand)

    @cached_property
    def W(self) -> Symbolic:
        return self._total(self._problem.inequalities[0], multipliers=False)

    @cached_property
    def Q(self) -> dict[str, Symbolic]:
        """Each multiplier's matrix, by the multiplier's name."""
        import sympy

        decrease = self._problem.inequalities[0]
        return {
            self._names[key]: self._matrix(form * -self._unit, decrease.extent.variables).applyfunc(
                sympy.factor
            )
            for key, form in decrease.terms.items()
            if self._is_multiplier(key)
        }

    @cached_property
    def conditions(self) -> dict[str, Symbolic]:
        """Every matrix that must be negative semidefinite, by what it stands for."""
        import sympy

        found = {}
        for each in self._problem.inequalities:
            found[each.label] = self._total(each, multipliers=True)
            terms = self._weighted(each, multipliers=True)
            for name in dict.fromkeys(name for _, form in terms for name in form.gaps):
                weight = sum(w * sympy.sympify(form.gaps.get(name, 0)) for w, form in terms)
                found[f"{each.label}: the function value at {name}"] = sympy.Matrix([-weight])
        for cone in self._problem.cones:
            entries = [[-sympy.Symbol(self._names[key]) for key in row] for row in cone.keys]
            found[f"the sign of {self._names[cone.keys[0][0]]}"] = sympy.Matrix(entries)
        return found

    def latex(self) -> str:
        import sympy

        def symbol(name: str) -> str:
            known = {"lam": r"\lambda", "rho2": r"\rho^2"}
            return known.get(name) or str(
                sympy.latex(sympy.Symbol("".join(c for c in name if c.isalnum() or c == "_")))
            )

        def written(matrix: Symbolic) -> str:
            return str(sympy.latex(matrix, symbol_names={s: symbol(s.name) for s in matrix.free_symbols}))

        terms = [written(self.W), *(f"{symbol(name)} {written(Q)}" for name, Q in self.Q.items())]
        return "\\begin{aligned}\n& " + " \\\\\n& + ".join(terms) + " \\preceq 0\n\\end{aligned}"

    def check(
        self,
        solution: Mapping[Symbolic, Symbolic],
        over: Mapping[Symbolic, tuple[Symbolic, Symbolic]] | None = None,
    ) -> "FormulaCheck":
        """Whether formulas for the unknowns satisfy the LMI for all values of the symbols in some ranges.

        `solution` gives `theta` or `rho2` and each multiplier, and may fix parameters too. `over` gives each
        remaining symbol an open interval, whose ends may depend on the symbols before it.
        """
        system = self._question.system
        if not all(getattr(cls, "is_monotone", True) for cls in system.classes.values()):
            raise InputError("closed forms are checked only for convex functions and monotone operators")
        positive = {f"the step of {call.name}": call.step for call in system.calls if call.kind == "prox"}
        positive |= {"theta": "theta"} if self.measure not in LINEAR_MEASURES else {}
        positive |= {"c": "c"} if self._question.is_bilinear else {}
        for call in system.oracle_calls:
            if call.kind == "grad" and call.dual:
                positive[f"the strong convexity of {call.of}"] = system.class_of(call).slopes[0]
        nonnegative: dict[str, Symbolic] = {}
        for name, cls in system.classes.items():
            constants = [value for value in cls.constants().values() if value != float("inf")]
            nonnegative |= {f"constant {i + 1} of {name}'s class": value for i, value in enumerate(constants)}
            low, high = getattr(cls, "slopes", constants)
            if high != float("inf"):
                nonnegative[f"the width of {name}'s class"] = high - low
        return check_solution(self.conditions, positive, nonnegative, solution, over or {})

    def to_cvxpy(self, *, dual: bool = False, rho2: float | None = None) -> Any:
        """The SDP as a cvxpy problem whose value is the best rho2 or theta; or its Lagrange dual.

        It comes scaled, and with its forced equalities eliminated, so its variables are not the sigmas
        themselves. A linear rate with a searched V is an SDP only at a given `rho2`: its value is then
        the best 1/C, which is positive if that rate holds.
        """
        import cvxpy

        if self._question.is_symbolic:
            raise InputError("a cvxpy problem needs numbers, but this LMI holds symbols")
        if (rho2 is None) == self._question.is_bilinear:
            raise InputError("give rho2 for a linear rate with a searched V, and only then")
        try:
            compiled = Compiled(build(self._question))
        except NoCertificate as refusal:
            raise InputError(str(refusal)) from None
        sdp, sign = compiled.sdp.at(rho2 or 0), -1 if compiled.problem.maximises else 1
        unit = sign * float(compiled.unit(RATE))
        if not dual:
            z = cvxpy.Variable(len(sdp.cost), name="z")
            sense = cvxpy.Minimize if sign > 0 else cvxpy.Maximize
            return cvxpy.Problem(sense(unit * sdp.cost @ z), cvxpy_constraints(sdp, z))
        pairing: Any = 0  # of the dual variables with the constant term and with each unknown's coefficients
        for block in sdp.blocks:
            if block.order:
                Z = cvxpy.Variable((block.order, block.order), PSD=True)
                pairing += cvxpy.vec(Z, order="C") @ np.reshape(
                    unpack(block.matrix, block.order), (block.order**2, -1)
                )
            else:
                pairing += cvxpy.Variable(len(block.matrix), nonneg=True) @ block.matrix
        sense = cvxpy.Maximize if sign > 0 else cvxpy.Minimize
        return cvxpy.Problem(sense(-unit * pairing[0]), [pairing[1:] == sdp.cost])

    def __repr__(self) -> str:
        question = self._question
        return f"LMI({question.name!r}, {self.measure!r}, {question.lyapunov!r}, basis={self.basis})"

    def _repr_latex_(self) -> str:
        return f"$${self.latex()}$$"
