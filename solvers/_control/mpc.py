"""Linear model predictive control as a quadratic program."""

import math
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from solvers._control import arguments
from solvers._control.arguments import Bounds
from solvers._control.blocking import block_lengths, held
from solvers._control.forms import Form, Given
from solvers._control.model import Limit, Limits, Plant, build_model
from solvers._control.targets import nearest_steady_state
from solvers._control.weights import cost_weights, fallback_weight, softness
from solvers._linalg import Matrix, Vector, as_count, as_number, as_vector
from solvers._problems import QP, SETTLED, Solution, without_huge

_SIZE_LIMIT = 2 * 10**7  # entries of the plant's matrices over the whole horizon


def _with_softness(given: dict[str, Vector], soft: ArrayLike | None, du_soft: ArrayLike | None) -> Limits:
    on_u, on_x, on_y, on_du = (np.asarray(np.isfinite(bounds).any(axis=(0, 1))) for bounds in given.values())
    always_hard = np.full(len(on_u), np.inf)
    weights = [always_hard, *softness("soft", soft, [on_x, on_y]), *softness("du_soft", du_soft, [on_du])]
    named = zip(given.items(), weights, strict=True)
    return Limits(*(Limit(name, without_huge(bounds), bounds, weight) for (name, bounds), weight in named))


class MPC:
    """Choose u_0, ..., u_{N-1} for x_{t+1} = A x_t + B u_t + w_t, so as to minimise half of

        sum_t |x_{t+1} - x_ref|^2_Q + |u_t - u_ref|^2_R + |u_t - u_{t-1}|^2_R_du

    with `terminal` in place of the last Q, and `u_prev` as the input before u_0.

    - `A`, `B`, `Q`, `R` and `R_du` are one matrix, or one for each of the N = `horizon` steps.
      `terminal="lqr"` is the solution of the Riccati equation.
    - The input is held after `control_horizon` steps. A list gives the lengths of blocks of equal inputs.
    - `u_bounds`, `du_bounds`, `x_bounds` and `y_bounds` are pairs (lower, upper) that limit the inputs,
      their changes, the states and the outputs y = Cx + Du. Each side may have a row for each step.
    - With `soft`, a limit on a state or an output is no constraint, and costs soft * violation^2 / 2.
      `du_soft` does the same for `du_bounds`. Each is one weight, or has one for each limited quantity.
    - `fallback` lets the generated C relax hard limits when it must: a weight, or True to have them chosen.
      With `preview`, the C takes x_ref and w with a row for each step. Neither changes the QP.
    - The ranges are pairs (lower, upper) within which `certify.budget(mpc, tol=...)` holds.
    - The variables are each block's input, the states unless `condensed`, and the soft limits' violations.

    >>> mpc = MPC([[1, 0.1], [0, 1]], [0.005, 0.1], Q=[10, 1], R=0.1, horizon=15, u_bounds=(-1, 1))
    >>> mpc.inputs(Solver(mpc.qp([2, 0])).solve())[0].round(4).tolist()
    [-1.0]
    """

    def __init__(
        self,
        A: Matrix,
        B: Matrix,
        Q: Matrix,
        R: Matrix,
        horizon: int,
        *,
        terminal: Matrix = None,
        u_bounds: Bounds = None,
        x_bounds: Bounds = None,
        C: Matrix = None,
        y_bounds: Bounds = None,
        condensed: bool = False,
        D: Matrix = None,
        soft: ArrayLike | None = None,
        du_bounds: Bounds = None,
        R_du: Matrix = None,
        du_soft: ArrayLike | None = None,
        u_prev: ArrayLike | None = None,
        x0_range: Bounds = None,
        x_ref_range: Bounds = None,
        u_ref_range: Bounds = None,
        u_prev_range: Bounds = None,
        w_range: Bounds = None,
        control_horizon: ArrayLike | None = None,
        fallback: float | bool | None = None,
        preview: bool = False,
    ) -> None:
        self.horizon = N = as_count("horizon", horizon)
        self.A, self.B = arguments.plant(A, B, N)
        self.condensed = condensed
        n, m = self.B.shape[-2:]
        if C is None and y_bounds is not None:
            raise ValueError("y_bounds needs the output matrix C")
        C, D = arguments.outputs(C, D, n, m)
        if N * (n + len(C) + 1) * (n + m + 1) > _SIZE_LIMIT:
            longest = _SIZE_LIMIT // ((n + len(C) + 1) * (n + m + 1))
            raise ValueError(f"horizon is too long: the limit for a plant of this size is {longest:,}")
        self._output = np.hstack([C, D]) if len(C) else np.eye(n, n + m)
        self._u_prev = None if u_prev is None else as_vector("u_prev", u_prev, m)
        self._fallback, self._preview = fallback_weight(fallback), arguments.switch("preview", preview)

        plant = Plant(np.broadcast_to(self.A, (N, n, n)), np.broadcast_to(self.B, (N, n, m)), C, D)
        weights, blocks = cost_weights(plant, Q, R, terminal, R_du), block_lengths(control_horizon, N)
        given = {
            "u_bounds": arguments.limits("u_bounds", u_bounds, N, m),
            "x_bounds": arguments.limits("x_bounds", x_bounds, N, n),
            "y_bounds": arguments.limits("y_bounds", y_bounds, N, len(C)),
            "du_bounds": arguments.limits("du_bounds", du_bounds, N, m),
        }
        limits = held(_with_softness(given, soft, du_soft), blocks)
        ranges = {"x0": x0_range, "x_ref": x_ref_range, "u_ref": u_ref_range, "u_prev": u_prev_range}
        self._ranges = {
            name: arguments.finite_range(f"{name}_range", pair, m if name.startswith("u") else n)
            for name, pair in (ranges | {"w": w_range}).items()
            if pair is not None
        }
        self._model = build_model(plant, weights, limits, blocks)
        self._form = Form(self._model, condensed)
        self._form.check_precision()

    @classmethod
    def from_statespace(
        cls, system: Any, Q: Matrix, R: Matrix, horizon: int, *, dt: float | None = None, **keywords: Any
    ) -> Self:
        """From a python-control or SciPy StateSpace. A continuous one is held constant over each `dt`.

        The keywords are those of `MPC`, as in `MPC.from_statespace(plant, 1, 0.1, 20, dt=0.1, soft=1e3)`.
        """
        from scipy.signal import cont2discrete, lti

        if not all(hasattr(system, name) for name in ("A", "B", "C", "D", "dt")):
            raise ValueError(f"a {type(system).__name__} is not a state-space system; convert it first")
        if system.dt is None and not isinstance(system, lti):  # to SciPy alone, None means continuous
            raise ValueError(
                "the system's dt is None, which leaves its time base unspecified; build it with dt=0 if it "
                "is in continuous time, or with its sampling period if it is discrete"
            )
        A, B = system.A, system.B
        if not system.dt:
            if dt is None:
                raise ValueError("the system is in continuous time: give the sampling period dt")
            A, B, *_ = cont2discrete((A, B, system.C, system.D), as_number("dt", dt))
        elif dt is not None and system.dt is not True and not math.isclose(dt, system.dt):
            raise ValueError(f"dt is {dt:g}, but the system is already sampled at {system.dt:g}")
        own = {} if "C" in keywords else {"C": system.C, "D": system.D}
        return cls(A, B, Q, R, horizon, **own | keywords)

    def _given(self, x0: ArrayLike, u_prev: ArrayLike | None = None, **over_time: ArrayLike) -> Given:
        N, n, m = self._model.sizes
        u_prev = self._u_prev if u_prev is None else u_prev
        rows = {
            name: arguments.over_time(name, over_time.get(name, 0.0), N, width)
            for name, width in (("x_ref", n), ("u_ref", m), ("w", n), ("price", m))
        }
        return Given(
            as_vector("x0", x0, n), as_vector("u_prev", 0.0 if u_prev is None else u_prev, m), **rows
        )

    def vectors(
        self,
        x0: ArrayLike,
        *,
        x_ref: ArrayLike = 0.0,
        u_ref: ArrayLike = 0.0,
        w: ArrayLike = 0.0,
        price: ArrayLike = 0.0,
        u_prev: ArrayLike | None = None,
    ) -> dict[str, Any]:
        """The q, l, u and r of one time step, as in `solver.update(**mpc.vectors(x, x_ref=[1, 0]))`.

        The setpoints, the disturbance `w` and `price`, which adds sum_t price_t'u_t, are one vector for all
        steps or have a row for each. `u_prev` is the input applied last: by default the MPC's own, or zero.
        """
        return self._form.vectors(self._given(x0, u_prev, x_ref=x_ref, u_ref=u_ref, w=w, price=price))

    def qp(self, x0: ArrayLike, **keywords: ArrayLike) -> QP:
        """The problem at the state x0, with the keywords of `vectors`."""
        return self._form.template.updated(**self.vectors(x0, **keywords))

    def inputs(self, solution: Solution) -> Vector:
        """The planned inputs, a row for each step. It is a ValueError unless the QP was solved."""
        if solution.status != "solved":
            hint = "; `best_inputs` takes an unfinished one" if solution.status in SETTLED else ""
            raise ValueError(f"there is no plan, because the solve ended as {solution.status}{hint}")
        return self._plan(solution)

    def best_inputs(self, solution: Solution, u_prev: ArrayLike | None = None) -> Vector:
        """The plan so far, even if the solve ran out of time or iterations, moved within the input limits.

        Hard `du_bounds` are kept too, from the `u_prev` that the solve had; where the two kinds of limit
        conflict, `u_bounds` wins. Limits on states and outputs may be violated.

        Example:
            u = mpc.best_inputs(Solver(mpc.qp(x), time_limit=0.01).solve())[0]
        """
        if solution.status not in SETTLED:
            raise ValueError(f"there is no plan, because the solve ended as {solution.status}")
        plan, limits = self._plan(solution), self._model.limits
        if not limits.du.is_hard.any():
            return plan
        u_prev = self._u_prev if u_prev is None else u_prev
        if u_prev is None:
            raise ValueError("give u_prev, the input applied last, so that the plan can keep du_bounds")
        last = as_vector("u_prev", u_prev, plan.shape[1])
        changes = np.where(limits.du.is_hard, limits.du.bounds, [[[-np.inf]], [[np.inf]]])
        blocks = self._model.blocks
        for t, length in zip(np.cumsum(blocks) - blocks, blocks, strict=True):
            last = plan[t].clip(*last + changes[:, t]).clip(*limits.u.bounds[:, t])
            plan[t : t + length] = last
        return plan

    def _plan(self, solution: Solution) -> Vector:
        model, (lower, upper) = self._model, self._model.limits.u.bounds
        return np.asarray((model.hold @ solution.x[: model.moves]).reshape(lower.shape).clip(lower, upper))

    def steady_state(self, y_ref: ArrayLike, *, w: ArrayLike = 0.0) -> dict[str, Vector]:
        """The setpoints `x_ref` and `u_ref` at which the plant rests with its outputs nearest to `y_ref`.

        They keep all limits, soft ones too, under the constant disturbance `w`. Of several such, the one of
        least u'Ru is taken. Without C, the outputs are the states.

        Example:
            qp = mpc.qp(x, **mpc.steady_state([1.5]))
        """
        n = self._model.sizes[1]
        y_ref, w = as_vector("y_ref", y_ref, len(self._output)), as_vector("w", w, n)
        point = nearest_steady_state(self._model, self._output, y_ref, w)
        return {"x_ref": point[:n], "u_ref": point[n:]}

    def __repr__(self) -> str:
        N, n, m = self._model.sizes
        return f"MPC({n} states, {m} inputs, horizon {N}, {'condensed' if self.condensed else 'sparse'})"
