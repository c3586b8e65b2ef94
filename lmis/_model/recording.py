"""Stand-ins for oracles and linear maps, and the tracer that records their calls."""

from __future__ import annotations

import math
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, replace
from functools import partial
from types import SimpleNamespace
from typing import Any

from lmis._model.classes import AnyClass, F, LinearMap, OracleClass, reciprocal
from lmis._model.errors import NoProx, OptionError
from lmis._model.linear import ONE, scaled
from lmis._model.numbers import Json, Number, fast, is_symbolic, show
from lmis._model.own_names import OwnNames
from lmis._model.symbols import ATOM, Scalar, StepError, Vector, literal
from lmis._model.system import Call

MAX_CALLS, MAX_LINES = 16, 60
CONVEX, ISOMETRY = F(), LinearMap(min=1, max=1)


class Named(float):
    """A parameter's float, which a formula shows by its name until the step computes with it."""

    name: str


class Tracer:
    """With `in_floats`, numbers are the floats that the running code computes, and each gets a name."""

    def __init__(
        self,
        taken: set[str],
        classes: Mapping[str, AnyClass],
        inexact: Collection[str] = (),
        in_floats: bool = False,
        keeps_names: bool = False,
    ) -> None:
        self.own_names = OwnNames() if keeps_names else None
        self.taken, self.given, self.inexact, self.in_floats = taken, classes, inexact, in_floats
        self.numbers: dict[str, Number] = {}
        self.unset: set[str] = set()
        self.classes: dict[str, AnyClass] = {}
        self.calls: list[Call] = []
        self.lines: list[Json] = []
        self.outputs: list[tuple[Call, Vector]] = []
        self.is_pinned = False
        self.refusal: Exception | None = None

    def pin(self) -> None:
        self.is_pinned = True

    def _unused(self, name: str) -> str:
        while name in self.taken:
            name += "_"
        return name

    def _new_name(self) -> str:
        if len(self.lines) >= MAX_LINES:
            raise StepError(f"it is too long: the limit is {MAX_LINES} lines of formulas")
        return self._unused(f"v{len(self.lines) + 1}")

    def name_number(self, given: object, value: Number) -> str | None:
        if not self.in_floats:
            return None
        if isinstance(given, Named):
            return given.name
        name = self._unused(f"c{len(self.numbers) + 1}")
        self.numbers[name] = value
        return name

    def name_vector(self, text: str) -> str:
        name = self._new_name()
        self.lines.append({"name": name, "call": "let", "input": text})
        return name

    def use(self, name: str, *, as_map: bool) -> Any:
        """The class of an oracle or a map; one that was not given takes its default."""
        found = self.classes.setdefault(name, self.given.get(name, ISOMETRY if as_map else CONVEX))
        if isinstance(found, LinearMap) != as_map:
            role = "a linear map, as in min=1,max=3" if as_map else "an oracle, as in m=1,L=10"
            raise OptionError(name, f"the step uses it as {role}")
        return found

    def positive(self, value: object, what: str) -> Scalar:
        if isinstance(value, Vector):
            value.refuse(f"{what} is a vector")
        number = literal(value, self)
        if number is None:
            raise StepError(f"{what} is not a number")
        if not is_symbolic(number.value) and number.value <= 0:
            problem = f"must be positive, as it is {what}, but it is {show(number.value)}"
            if number.text in self.taken:
                raise OptionError(number.text, problem)
            raise StepError(f"{'a number' if self.in_floats else number.text} {problem}")
        return number

    def apply(self, name: str, transposed: bool, x: object) -> Vector:
        self.use(name, as_map=True)
        return self.record(Call("", "map", name, transposed, {}), x, {})

    def vector(self, of: str, argument: object) -> Vector:
        if not isinstance(argument, Vector):
            raise StepError(f"{of} is applied to {argument!r:.30}, which is not made of the step's vectors")
        return argument

    def _repeats_itself(self, call: Call) -> bool:
        """Whether the same question gets the same answer. Each inexact answer has its own error."""
        is_noisy = call.kind == "grad" and "relative" in self.classes[call.of].constants()
        return call.is_single_valued and call.of not in self.inexact and not is_noisy

    def record(self, call: Call, given: object, formulas: Json) -> Vector:
        argument = self.vector(call.of, given)
        if self.own_names:
            self.own_names.look()
        call = call._replace(input=scaled(-1, argument.terms) if call.kind == "lmo" else argument.terms)
        for earlier, output in self.outputs:
            if earlier == call and self._repeats_itself(call):
                return output.copy()
        if len(self.calls) >= MAX_CALLS:
            raise StepError(f"it makes more than {MAX_CALLS} calls of oracles and maps, which is the limit")
        name = self._new_name()
        line = {"name": name, "call": call.kind, "of": call.of, "input": argument.text, **formulas}
        self.lines.append({**line, "dual": True} if call.dual and call.kind != "lmo" else line)
        self.calls.append(call._replace(name=name))
        self.outputs.append((call, Vector({name: ONE}, name, ATOM, self)))
        return self.outputs[-1][1].copy()


@dataclass(frozen=True)
class _Oracle:
    tracer: Tracer
    name: str
    dual: bool = False
    through: str | None = None
    penalty: tuple[str, Scalar] | None = None

    @property
    def conj(self) -> _Oracle:
        if self.penalty:
            raise StepError("an augmented oracle offers only prox")
        return replace(self, dual=not self.dual)

    def _map_name(self, A: object) -> str:
        if not isinstance(A, Keyword) or self.dual or self.through or self.penalty:
            raise StepError("image and augmented apply to a plain oracle, with a map passed by keyword")
        self.tracer.use(A.text, as_map=True)
        return A.text

    def image(self, A: object) -> _Oracle:
        return replace(self, through=self._map_name(A))

    def augmented(self, A: object, weight: object) -> Any:
        probe = Vector({"x": ONE}, "x", ATOM, self.tracer)
        if not isinstance(A, Vector | Scalar) and (A @ probe).terms in ({"x": ONE}, {"x": -ONE}):
            w = self.tracer.positive(
                weight, "a penalty"
            )  # with A = I or -I the penalty only shortens the step
            return SimpleNamespace(prox=lambda v, t: self.prox(v / (1 + t * w), t / (1 + t * w)))
        return replace(self, penalty=(self._map_name(A), self.tracer.positive(weight, "a penalty")))

    @property
    def _class(self) -> Any:
        cls = self.tracer.use(self.name, as_map=False)
        is_function = isinstance(cls, F)
        if not cls.is_monotone and (self.through or (self.dual if is_function else self.penalty)):
            kind = "convex" if is_function else "monotone"
            use = "image" if self.through else "conjugate" if is_function else "augmented prox"
            raise OptionError(self.name, f"must be {kind}, as the step uses its {use}")
        return cls.image(self.tracer.classes[self.through]) if self.through else cls

    def _require_prox(self, t: Number) -> None:
        """Without convexity, a prox exists and is single-valued only for some steps."""
        cls = self._class
        if cls.is_monotone or any(map(is_symbolic, (t, *cls.constants().values()))):
            return
        is_function = isinstance(cls, F)
        edge = fast(
            -1 / cls.m if is_function else 1 / cls.cohypomonotone if self.dual else cls.cohypomonotone
        )
        fault, side = ("long", "below") if is_function or self.dual else ("short", "above")
        if t >= edge if fault == "long" else t <= edge:
            raise NoProx(
                self.name,
                f"the step {float(t):g} is too {fault} for its prox to exist in this class; "
                f"alpha, or whatever sets that step, must keep it {side} {float(edge):g}",
            )

    def _slope(self, index: int) -> Any:
        slopes = self._class.slopes
        value = reciprocal(slopes[1 - index]) if self.dual else slopes[index]
        if value == math.inf or self.penalty:
            raise OptionError(
                self.name, f"the step uses its {'mL'[index]}, so its class must make that finite"
            )
        self.tracer.pin()
        return float(value) if self.tracer.in_floats else literal(value, self.tracer)

    m = property(lambda self: self._slope(0))
    L = property(lambda self: self._slope(1))

    def __call__(self, x: object) -> Vector:
        return self.grad(x)

    def prox(self, v: object, step: object) -> Vector:
        t = self.tracer.positive(step, f"the step of {self.name}.prox")
        self._require_prox(t.value)
        formulas: Json = {"step": t.text, "image": self.through} if self.through else {"step": t.text}
        augmented = None
        if self.penalty:
            A, weight = self.penalty
            augmented, formulas["augmented"] = (A, weight.value), [A, weight.text]
        return self.tracer.record(
            Call("", "prox", self.name, self.dual, {}, t.value, self.through, augmented), v, formulas
        )

    def grad(self, x: object) -> Vector:
        if self.penalty:
            raise StepError("an augmented oracle offers only prox")
        cls = self._class
        if self.dual and not cls.is_strong:
            raise OptionError(
                self.name, "must be strongly convex, as the step takes its conjugate's gradient; give m > 0"
            )
        if (self.dual or self.through) and "relative" in self.tracer.classes[self.name].constants():
            raise OptionError(
                self.name, "relative is about its own gradient, not its conjugate's or its image's"
            )
        if not self.dual and not cls.is_smooth and getattr(cls, "has_subgradients", False):
            raise OptionError(
                self.name, f"need not be smooth; take {self.name}.subgrad(x), or give a finite L"
            )
        if not self.dual and not cls.is_smooth:
            raise OptionError(
                self.name,
                "must be smooth, as the step takes its gradient; give a finite L (for an operator, "
                "lipschitz or cocoercive)",
            )
        call = Call("", "grad", self.name, self.dual, {}, 0, self.through)
        return self.tracer.record(call, x, {"image": self.through} if self.through else {})

    def _own_class(self, method: str) -> OracleClass:
        if self.dual or self.through or self.penalty:
            raise StepError(f"{method} is offered by an oracle itself, not by its conjugate or an image")
        cls: OracleClass = self._class
        return cls

    def subgrad(self, x: object) -> Vector:
        cls = self._own_class("subgrad")
        if cls.is_smooth:  # its one subgradient is its gradient
            return self.grad(x)
        if not isinstance(cls, F) or not cls.has_subgradients:
            raise OptionError(
                self.name,
                "its subgradients may be any size or none, so no bound holds; give M, which bounds them",
            )
        return self.tracer.record(Call("", "subgrad", self.name, False, {}), x, {})

    def lmo(self, v: object) -> Vector:
        if "diameter" not in self._own_class("lmo").constants():
            problem = "must be a bounded set, as the step minimises over it; give indicator,diameter=D"
            raise OptionError(self.name, problem)
        return self.tracer.record(Call("", "lmo", self.name, True, {}), v, {})

    def line_search(self, x: object, *directions: object) -> Vector:
        cls = self._own_class("line_search")
        if not isinstance(cls, F) or not cls.has_subgradients:
            raise OptionError(
                self.name, "must be a function with a finite L or M, as the step searches on it"
            )
        if not cls.is_monotone:
            raise OptionError(
                self.name,
                "we can prove nothing of a line search without convexity, where a point that is stationary "
                "on the line need not be lower; take a fixed step, or give m >= 0",
            )
        if not directions:
            raise StepError("line_search takes a point and one or more directions")
        vectors = [self.tracer.vector(self.name, direction) for direction in directions]
        call = Call("", "line_search", self.name, False, {}, directions=tuple(v.terms for v in vectors))
        return self.tracer.record(call, x, {"directions": [v.text for v in vectors]})


@dataclass(frozen=True)
class _Product:
    """A map that waits for its vector, so that `-alpha * A.T @ u` and `A.T @ A @ x` need no brackets."""

    apply: Callable[[Any], Any]

    def __matmul__(self, x: object) -> Any:
        if isinstance(x, _Product) or (isinstance(x, Keyword) and not x.is_constant):
            return _Product(lambda v: self.apply(x @ v))
        return self.apply(x)

    dot = __matmul__

    def __mul__(self, factor: object) -> _Product:
        return _Product(lambda v: factor * self.apply(v))

    __rmul__ = __mul__

    def __truediv__(self, factor: object) -> _Product:
        return _Product(lambda v: self.apply(v) / factor)

    def __neg__(self) -> _Product:
        return _Product(lambda v: -self.apply(v))


class _Multiple(Vector):
    """A number times a keyword: a constant vector, unless `@` follows."""

    __slots__ = ("as_map",)

    def __init__(self, vector: Vector, as_map: _Product) -> None:
        super().__init__(vector.terms, vector.text, vector.rank, vector.recorder)
        self.as_map = as_map

    def __matmul__(self, x: object) -> Any:
        return self.as_map @ x

    def __mul__(self, factor: object) -> Vector:
        return _Multiple(super().__mul__(factor), self.as_map * factor)

    __rmul__ = __mul__

    def __truediv__(self, factor: object) -> Vector:
        return _Multiple(super().__truediv__(factor), self.as_map / factor)

    def __neg__(self) -> Vector:
        return _Multiple(super().__neg__(), -self.as_map)


class Keyword(_Multiple):
    """A keyword with no number: an oracle, a map or a constant vector, as its use shows."""

    __slots__ = ("tracer",)

    def __init__(self, name: str, tracer: Tracer) -> None:
        super().__init__(
            Vector({name: ONE}, name, ATOM, tracer), _Product(partial(tracer.apply, name, False))
        )
        self.tracer = tracer

    @property
    def is_constant(self) -> bool:
        return self.text not in self.tracer.given and self.text not in self.tracer.classes

    def __call__(self, x: object) -> Vector:
        return _Oracle(self.tracer, self.text).grad(x)

    def __getattr__(self, name: str) -> Any:
        if name in ("prox", "grad", "subgrad", "lmo", "line_search", "conj", "image", "augmented", "m", "L"):
            return getattr(_Oracle(self.tracer, self.text), name)
        if name == "T":
            return _Product(partial(self.tracer.apply, self.text, True))
        return self.as_map.dot if name == "dot" else super().__getattr__(name)
