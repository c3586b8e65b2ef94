"""A sweep's grid, and the work of evaluating part of it. A plan travels to workers as it is."""

import hashlib
import json
import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import groupby
from typing import Any

import numpy as np

from certify._proofs import certified_rate
from certify._requests import MAX_POINTS, Grid, Request, about, is_class, is_range, read_class
from lmis._model import MEASURES, InputError, NoCertificate, class_settings, exact
from lmis._search import estimate, estimates_along

STATUSES = ("pending", "estimate", "certified", "no_certificate", "failed")
PENDING, ESTIMATE, CERTIFIED, NO_CERTIFICATE, FAILED = range(5)


@dataclass(frozen=True)
class Axis:
    name: str  # a parameter, or a class constant such as "f.L"
    keyword: str
    settings: Sequence[Any] | Grid  # numbers, or whole classes
    constant: str | None = None

    @cached_property
    def values(self) -> np.ndarray:
        numbers = (self.settings[i] for i in range(len(self.settings)))
        return np.fromiter((getattr(n, self.constant or "", n) for n in numbers), float, len(self.settings))


def _axes_of(keyword: str, value: Any) -> tuple[list[Axis], dict[str, str]]:
    """The axes that an option spans, and the constants that stay fixed in its class."""
    if isinstance(value, str) and is_class(value):
        constants = class_settings(value)
        axes = [
            Axis(f"{keyword}.{key}", keyword, Grid(text), key)
            for key, text in constants.items()
            if ":" in text
        ]
        return axes, constants
    if isinstance(value, str):
        return [Axis(keyword, keyword, Grid(value))], {}
    if hasattr(value, "__len__") and len(value) > MAX_POINTS:
        raise InputError(f"a sweep has at most {MAX_POINTS:,} points")
    items = list(value)
    if not items:
        raise InputError("it has no values")
    if not is_class(items[0]):
        return [Axis(keyword, keyword, [exact(item) for item in items])], {}
    classes = [read_class(item) for item in items]
    if len({type(cls) for cls in classes}) > 1:
        raise InputError("its classes must all be of one kind")
    keys = list(classes[0].constants())
    constant = max(keys, key=lambda key: len({getattr(cls, key) for cls in classes}))
    return [Axis(f"{keyword}.{constant}", keyword, classes, constant)], {}


@dataclass(frozen=True)
class Plan:
    request: Request  # with all that stays fixed
    axes: tuple[Axis, ...]
    templates: dict[str, dict[str, str]]  # for classes written as text, with a grid inside
    certify: bool

    @property
    def shape(self) -> tuple[int, ...]:
        return tuple(len(axis.settings) for axis in self.axes)

    @property
    def size(self) -> int:
        return math.prod(self.shape)

    @property
    def innermost(self) -> int:
        """The axis to run along: lam, whose points can share one SDP."""
        return next((i for i, axis in enumerate(self.axes) if axis.name == "lam"), len(self.axes) - 1)

    def indices(self, positions: np.ndarray) -> tuple[np.ndarray, ...]:
        """The grid indices of points, which are numbered in the order of work."""
        order = [*(i for i in range(len(self.axes)) if i != self.innermost), self.innermost]
        unravelled = np.unravel_index(positions, [self.shape[i] for i in order])
        return tuple(unravelled[order.index(i)] for i in range(len(order)))

    def request_at(self, index: Sequence[int]) -> Request:
        options: dict[str, Any] = {keyword: dict(template) for keyword, template in self.templates.items()}
        for axis, i in zip(self.axes, index, strict=True):
            if axis.keyword in self.templates:
                options[axis.keyword][axis.constant] = axis.settings[i]
            else:
                options[axis.keyword] = axis.settings[i]
        return self.request.given(options).with_default_relaxation()

    def samples(self) -> list[Request]:
        """A few valid points. If there are none, the input itself is at fault."""
        draws = np.random.default_rng(0).integers(0, self.shape, (30, len(self.shape))).tolist()
        ends = [[n - 1 for n in self.shape], [0] * len(self.shape)]
        valid, errors = [], []
        for index in ends + draws:
            try:
                request = self.request_at(index)
                request.system()
                valid.append(request)
            except InputError as error:
                errors.append(error)
            if len(valid) == 5:
                break
        if not valid:
            raise errors[0]
        return valid

    def fingerprint(self) -> str:
        """Everything but the grid, so that only results of the same problem are resumed."""
        request, swept = self.request, {axis.name for axis in self.axes}
        sample = self.samples()[0].question(request.measure or "")
        program = sample.system.program
        facts = [
            [request.measure, request.lyapunov, request.history, request.backend, self.certify],
            [program, sample.residual_scale[1], sample.point],
            {name: value for name, value in sample.system.params.items() if name not in swept},
            {
                f"{n}.{k}": v
                for n, c in sample.system.classes.items()
                for k, v in c.to_json().items()
                if f"{n}.{k}" not in swept
            },
            [axis.settings for axis in self.axes if axis.constant and axis.keyword not in self.templates],
        ]
        return "s" + hashlib.sha256(json.dumps(facts, default=repr).encode()).hexdigest()[:11]

    def failure(self, index: Sequence[int]) -> str:
        """Why a point failed. It is not run again, as it may be what ended a worker."""
        try:
            self.request_at(index)
        except InputError as error:
            return str(error)
        return "its step or its SDP failed, or its worker was lost; `rate` at that point says more"

    def _evaluate_point(self, index: Sequence[int]) -> tuple[float, int]:
        try:
            request = self.request_at(index)
            if not self.certify:
                return estimate(request.question(request.measure or ""), request.backend, 1e-8), ESTIMATE
            result = certified_rate(request)
        except NoCertificate as refusal:
            return math.nan, FAILED if refusal.cause == "solver" else NO_CERTIFICATE
        except Exception:  # one bad point must not cost the rest
            return math.nan, FAILED
        if result.certified:
            return result.rho2 if result.theta is None else result.theta, CERTIFIED  # type: ignore[return-value]
        return math.nan, FAILED if result.cause == "solver" else NO_CERTIFICATE

    def _estimate_row(self, row: list[tuple[int, ...]]) -> list[float]:
        """Estimates along lam from one SDP set-up, where that applies; NaN elsewhere."""
        request, axis = self.request, self.axes[self.innermost]
        is_plain = (request.measure, request.lyapunov, request.backend) == ("distance", "norm", "clarabel")
        if is_plain and not self.certify and axis.name == "lam" and len(row) > 5:
            lams = [float(axis.values[index[self.innermost]]) for index in row]
            try:
                request = self.request_at(row[-1]).given({"lam": 1})
                if direction := request.relaxation("lam"):
                    found = estimates_along(request.question("distance"), direction, lams)
                    return [
                        value if 0 < lam < 1e4 else math.nan for value, lam in zip(found, lams, strict=True)
                    ]
            except Exception:  # the points are then tried one by one
                pass
        return [math.nan] * len(row)

    def evaluate(self, positions: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The rates and the status codes of some points."""
        results, inner = [], self.innermost
        points = zip(*(column.tolist() for column in self.indices(positions)), strict=True)
        for _, group in groupby(points, lambda index: index[:inner] + index[inner + 1 :]):
            row = list(group)
            for index, value in zip(row, self._estimate_row(row), strict=True):
                results.append(self._evaluate_point(index) if math.isnan(value) else (value, ESTIMATE))
        values, codes = zip(*results, strict=True)
        return np.array(values), np.array(codes, dtype=np.int8)


def make_plan(request: Request, options: dict[str, Any], certify: bool) -> Plan:
    axes, templates, fixed = [], {}, {}
    for keyword, value in request.spelled(options).items():
        if not is_range(value):
            fixed[keyword] = value
            continue
        with about(keyword):
            own, template = _axes_of(keyword, value)
            if template:
                templates[keyword] = template
        axes += own
    request = request.given(fixed)
    try:
        if not axes:
            request.with_default_relaxation().system()
            raise InputError("nothing is swept; give a parameter a grid, as in 0.01:10:200:log, or an array")
        plan = Plan(request, tuple(axes), templates, certify)
        if plan.size > MAX_POINTS:
            raise InputError(f"the grid has {plan.size:,} points, and the limit is {MAX_POINTS:,}")
        measures = {sample.strongest_measure() for sample in plan.samples()}
    except NoCertificate as refusal:
        raise InputError(str(refusal)) from None
    return replace(plan, request=replace(request, measure=min(measures, key=MEASURES.index)))
