"""Stand-ins for oracles and linear maps, and the tracer that records their calls."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

from lmis._model.classes import AnyClass, F, LinearMap
from lmis._model.errors import OptionError
from lmis._model.linear import ONE
from lmis._model.numbers import is_symbolic, show
from lmis._model.symbols import ATOM, Scalar, StepError, Vector, literal
from lmis._model.system import Call

MAX_CALLS, MAX_LINES = 16, 60
CONVEX, ISOMETRY = F(), LinearMap(min=1, max=1)


class Tracer:
    def __init__(self, taken: set[str], classes: Mapping[str, AnyClass]) -> None:
        self.taken, self.given = taken, classes
        self.unset: set[str] = set()
        self.classes: dict[str, AnyClass] = {}
        self.calls: list[Call] = []
        self.lines: list[dict[str, Any]] = []
        self.outputs: list[tuple[Call, Vector]] = []
        self.is_pinned = False
        self.refusal: Exception | None = None

    def pin(self) -> None:
        self.is_pinned = True

    def _new_name(self) -> str:
        if len(self.lines) >= MAX_LINES:
            raise StepError(f"it is too long: the limit is {MAX_LINES} lines of formulas")
        name = f"v{len(self.lines) + 1}"
        while name in self.taken:
            name += "_"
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

    def positive(self, value: Any, what: str) -> Scalar:
        if isinstance(value, Vector):
            value.refuse(f"{what} is a vector")
        number = literal(value, self)
        if number is None:
            raise StepError(f"{what} is not a number")
        if not is_symbolic(number.value) and number.value <= 0:
            problem = f"must be positive, as it is {what}, but it is {show(number.value)}"
            raise (
                OptionError(number.text, problem)
                if number.text in self.taken
                else StepError(f"{number.text} {problem}")
            )
        return number

    def apply(self, name: str, transposed: bool, x: Any) -> Vector:
        self.use(name, as_map=True)
        return self.record(Call("", "map", name, transposed, {}), x, {})

    def record(self, call: Call, argument: Any, formulas: dict[str, Any]) -> Vector:
        if not isinstance(argument, Vector):
            raise StepError(
                f"{call.of} is applied to {argument!r:.30}, which is not made of the step's vectors"
            )
        call = call._replace(input=argument.terms)
        for earlier, output in self.outputs:
            if earlier == call:
                return output.copy()
        if len(self.calls) >= MAX_CALLS:
            raise StepError(f"it makes more than {MAX_CALLS} calls of oracles and maps, which is the limit")
        name = self._new_name()
        line = {"name": name, "call": call.kind, "of": call.of, "input": argument.text, **formulas}
        self.lines.append({**line, "dual": True} if call.dual else line)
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

    def _map_name(self, A: Any) -> str:
        if not isinstance(A, Keyword) or self.dual or self.through or self.penalty:
            raise StepError("image and augmented apply to a plain oracle, with a map passed by keyword")
        self.tracer.use(A.text, as_map=True)
        return A.text

    def image(self, A: Any) -> _Oracle:
        return replace(self, through=self._map_name(A))

    def augmented(self, A: Any, weight: Any) -> _Oracle:
        return replace(self, penalty=(self._map_name(A), self.tracer.positive(weight, "a penalty")))

    def prox(self, v: Any, step: Any) -> Vector:
        self.tracer.use(self.name, as_map=False)
        t = self.tracer.positive(step, f"the step of {self.name}.prox")
        formulas: dict[str, Any] = (
            {"step": t.text, "image": self.through} if self.through else {"step": t.text}
        )
        augmented = None
        if self.penalty:
            A, weight = self.penalty
            augmented, formulas["augmented"] = (A, weight.value), [A, weight.text]
        return self.tracer.record(
            Call("", "prox", self.name, self.dual, {}, t.value, self.through, augmented), v, formulas
        )

    def grad(self, x: Any) -> Vector:
        if self.penalty:
            raise StepError("an augmented oracle offers only prox")
        cls = self.tracer.use(self.name, as_map=False)
        if self.through:
            cls = cls.image(self.tracer.classes[self.through])
        if self.dual and not cls.is_strong:
            raise OptionError(
                self.name, "must be strongly convex, as the step takes its conjugate's gradient; give m > 0"
            )
        if not self.dual and not cls.is_smooth:
            raise OptionError(
                self.name,
                "must be smooth, as the step takes its gradient; give a finite L (for an operator, "
                "lipschitz or cocoercive)",
            )
        call = Call("", "grad", self.name, self.dual, {}, 0, self.through)
        return self.tracer.record(call, x, {"image": self.through} if self.through else {})


@dataclass(frozen=True)
class _Product:
    """A map that waits for its vector, so that `-alpha * A.T @ u` and `A.T @ A @ x` need no brackets."""

    apply: Callable[[Any], Any]

    def __matmul__(self, x: Any) -> Any:
        if isinstance(x, _Product) or (isinstance(x, Keyword) and not x.is_constant):
            return _Product(lambda v: self.apply(x @ v))
        return self.apply(x)

    dot = __matmul__

    def __mul__(self, factor: Any) -> _Product:
        return _Product(lambda v: factor * self.apply(v))

    __rmul__ = __mul__

    def __truediv__(self, factor: Any) -> _Product:
        return _Product(lambda v: self.apply(v) / factor)

    def __neg__(self) -> _Product:
        return _Product(lambda v: -self.apply(v))


class _Multiple(Vector):
    """A number times a keyword: a constant vector, unless `@` follows."""

    __slots__ = ("as_map",)

    def __init__(self, vector: Vector, as_map: _Product) -> None:
        super().__init__(vector.terms, vector.text, vector.rank, vector.recorder)
        self.as_map = as_map

    def __matmul__(self, x: Any) -> Any:
        return self.as_map @ x

    def __mul__(self, factor: Any) -> Vector:
        return _Multiple(super().__mul__(factor), self.as_map * factor)

    __rmul__ = __mul__

    def __truediv__(self, factor: Any) -> Vector:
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

    def __getattr__(self, name: str) -> Any:
        if name in ("prox", "grad", "conj", "image", "augmented"):
            return getattr(_Oracle(self.tracer, self.text), name)
        if name == "T":
            return _Product(partial(self.tracer.apply, self.text, True))
        return self.as_map.dot if name == "dot" else super().__getattr__(name)
