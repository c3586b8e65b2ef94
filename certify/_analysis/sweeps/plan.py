"""A sweep's grid, and the work of evaluating part of it. A plan travels to workers as it is."""

import hashlib
import json
import math
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import groupby
from typing import Any

import numpy as np

from certify._analysis.rates import certified_rate, require_fixed_steps
from certify._requests import MAX_POINTS, Grid, about, is_class, read_class
from lmis._model import (
    MEASURES,
    AnyClass,
    InputError,
    NoCertificate,
    Number,
    Question,
    class_settings,
    exact,
    make_class,
)
from lmis._search import estimate, estimates_along, strongest_measure

STATUSES = ("pending", "estimate", "certified", "no_certificate", "failed")
PENDING, ESTIMATE, CERTIFIED, NO_CERTIFICATE, FAILED = range(5)
_SHORTEST_SHARED_ROW = 6  # fewer points are solved as quickly one by one
_TOLERANCE = 1e-8  # of the solver: a picture or a table shows fewer digits


@dataclass(frozen=True)
class Axis:
    name: str  # a parameter, or a class constant such as "f.L"
    keyword: str
    settings: Sequence[Number | AnyClass] | Grid  # numbers, or whole classes
    constant: str | None = None

    @cached_property
    def values(self) -> np.ndarray:
        def number(setting: Number | AnyClass) -> Number:
            return getattr(setting, self.constant) if self.constant and is_class(setting) else setting

        count = len(self.settings)
        return np.fromiter((number(self.settings[i]) for i in range(count)), float, count)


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
    keys = dict.fromkeys(key for cls in classes for key in cls.constants())
    constant = max(keys, key=lambda key: len({getattr(cls, key) for cls in classes}))
    return [Axis(f"{keyword}.{constant}", keyword, classes, constant)], {}


@dataclass(frozen=True)
class Plan:
    question: Question  # with all that stays fixed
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

    def question_at(self, index: Sequence[int]) -> Question:
        params: dict[str, Number] = {}
        classes: dict[str, AnyClass] = {}
        constants: dict[str, dict[str, str | Number]] = {
            keyword: dict(each) for keyword, each in self.templates.items()
        }
        for axis, i in zip(self.axes, index, strict=True):
            setting: Number = axis.settings[i]
            if axis.constant is None:
                params[axis.keyword] = setting
            elif axis.keyword in constants:
                constants[axis.keyword][axis.constant] = setting
            else:
                classes[axis.keyword] = setting
        for keyword, settings in constants.items():
            with about(keyword):
                classes[keyword] = make_class(settings)
        if math.inf in params.values():
            raise InputError("a parameter must be finite")
        return self.question.at(params, classes)

    def samples(self) -> list[Question]:
        """A few valid points. If there are none, the input itself is at fault."""
        draws = np.random.default_rng(0).integers(0, self.shape, (30, len(self.shape))).tolist()
        ends = [[n - 1 for n in self.shape], [0] * len(self.shape)]
        valid, errors = [], []
        for index in ends + draws:
            try:
                question = self.question_at(index)
                _ = question.system
                valid.append(question)
            except InputError as error:
                errors.append(error)
            if len(valid) == 5:
                break
        if not valid:
            raise errors[0]
        return valid

    def fingerprint(self, point: Question) -> str:
        """A point's traced step and all else but the grid: only results of the same problem are resumed."""
        swept, system = {axis.name for axis in self.axes}, point.system
        _, residual_formula = point.residual_scale
        constants = {f"{n}.{k}": v for n, c in system.classes.items() for k, v in c.to_json().items()}
        facts = [
            [point.measure, point.lyapunov, point.history, point.backend, self.certify],
            [system.program, residual_formula, point.point],
            {name: value for name, value in system.params.items() if name not in swept},
            {name: value for name, value in constants.items() if name not in swept},
            [axis.settings for axis in self.axes if axis.constant and axis.keyword not in self.templates],
        ]
        return "s" + hashlib.sha256(json.dumps(facts, default=repr).encode()).hexdigest()[:11]

    def setups(self, sample: Question) -> np.ndarray:
        """Each point's fingerprint. A step that looks at its numbers may be another step at each point."""
        common = self.fingerprint(sample)
        if sample.is_builtin or not ("pinned" in sample.system.program or sample.algorithm.residual_scale):
            return np.broadcast_to(np.array(common), self.shape)
        setups = np.full(self.shape, "s" + "0" * 11)  # for points that fail, which no earlier result matches
        for index in np.ndindex(self.shape):
            with suppress(InputError):
                setups[index] = self.fingerprint(self.question_at(index))
        return setups

    def failure(self, index: Sequence[int]) -> str:
        """Why a point failed. It may have ended a worker, so it is traced only if it may lack a prox."""
        try:
            question = self.question_at(index)
            if not all(getattr(cls, "is_monotone", True) for cls in question.classes.values()):
                _ = question.system
        except InputError as error:
            return str(error)
        return "its step or its SDP failed, or its worker was lost; `rate` at that point says more"

    def _evaluate_point(self, index: Sequence[int]) -> tuple[float, int]:
        try:
            question = self.question_at(index)
            if not self.certify:
                return estimate(question, _TOLERANCE), ESTIMATE
            result = certified_rate(question)
        except NoCertificate as refusal:
            return math.nan, FAILED if refusal.cause == "solver" else NO_CERTIFICATE
        except Exception:  # one bad point must not cost the rest
            return math.nan, FAILED
        rate = result.rho2 if result.theta is None else result.theta
        if result.certified and rate is not None:
            return rate, CERTIFIED
        return math.nan, FAILED if result.cause == "solver" else NO_CERTIFICATE

    def _estimate_row(self, row: list[tuple[int, ...]]) -> list[float]:
        """Estimates along lam from one SDP set-up, where that applies; NaN elsewhere."""
        question, axis = self.question, self.axes[self.innermost]
        is_plain = (question.measure, question.lyapunov, question.backend) == ("distance", "norm", "clarabel")
        is_along_lam = axis.name == "lam" and len(row) >= _SHORTEST_SHARED_ROW
        if is_plain and is_along_lam and not self.certify:
            lams = [float(axis.values[index[self.innermost]]) for index in row]
            try:
                question = self.question_at(row[-1]).at({"lam": 1})
                if direction := question.relaxation("lam"):
                    return list(estimates_along(question, direction, np.array(lams)).tolist())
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


def make_plan(question: Question, grids: dict[str, Any], certify: bool) -> tuple[Plan, Question]:
    """The plan, and one of its valid points."""
    axes, templates = [], {}
    for keyword, value in grids.items():
        with about(keyword):
            own, template = _axes_of(keyword, value)
            if template:
                templates[keyword] = template
        axes += own
    try:
        require_fixed_steps(question)
    except NoCertificate as refusal:
        raise InputError(str(refusal)) from None
    if not axes:
        _ = question.system
        raise InputError("nothing is swept; give a parameter a grid, as in 0.01:10:200:log, or an array")
    plan = Plan(question, tuple(axes), templates, certify)
    if plan.size > MAX_POINTS:
        raise InputError(f"the grid has {plan.size:,} points, and the limit is {MAX_POINTS:,}")
    samples = plan.samples()
    measure = min(map(strongest_measure, samples), key=MEASURES.index)
    return replace(plan, question=question.asking(measure=measure)), samples[0].asking(measure=measure)
