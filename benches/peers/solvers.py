"""The other solvers, each in the forms and settings that are tried for it.

As a script, it solves one game: `solvers.py SOLVER VARIANT TOLERANCE SECONDS GAME OUT.npz`. Only
the solver's own set-up and solve are timed. Reading the file and building matrices are not.
"""

import sys
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from time import perf_counter
from typing import Any

import numpy as np
from games import Array, Game, read
from scipy import sparse

# The entries that are not fixed at zero, the price with multipliers where known, and the seconds.
Answer = tuple[Array, Array | None, float]
# The agents in one partial sum.
GROUP_SIZE = 200


@dataclass(frozen=True)
class Potential:
    """The sparse QP in the entries that are not fixed at zero, any partial sums, and the aggregate.

    Its rows define the aggregate, hold each agent's total, and define the partial sums.
    """

    hessian: Any
    cost: Array
    rows: Any
    row_lower: Array
    row_upper: Array
    lower: Array
    upper: Array
    entries: int
    slots: int


def potential(game: Game, variant: str) -> Potential:
    """The aggregate is the sum of the strategies, or with `average` their mean.

    With `grouped` it adds up partial sums, since nearly dense rows make some orderings very slow.
    """
    agents, slots = game.upper.shape
    is_open = game.upper > 0
    agent, slot = np.nonzero(is_open)
    size = len(agent)
    unit = agents if "average" in variant else 1
    parts = slots * -(-agents // GROUP_SIZE) if "grouped" in variant else 0
    entries = np.arange(size)
    part = np.arange(parts)
    aggregate = np.arange(slots)
    first_part = slots + agents
    sum_of_entry = first_part + agent // GROUP_SIZE * slots + slot if parts else slot
    terms = [
        (sum_of_entry, entries, 1),
        (slots + agent, entries, 1),
        (first_part + part, size + part, -1),
        (part % slots, size + part, 1),
        (aggregate, size + parts + aggregate, -unit),
    ]
    values = np.concatenate([np.full(len(rows), float(value)) for rows, _, value in terms])
    places = tuple(np.concatenate([term[side] for term in terms]) for side in (0, 1))
    # A price above zero keeps a least total tight, and an equality is the cheaper form of it.
    most = game.total if game.exact_total or "equal" in variant else np.full(agents, np.inf)
    zeros = np.zeros(parts)
    unbounded = np.full(parts, np.inf)
    diagonal = np.concatenate([game.curvature[is_open], zeros, np.full(slots, unit**2 / agents)])
    return Potential(
        hessian=sparse.diags(diagonal, format="csc"),
        cost=np.concatenate([game.linear[is_open], zeros, unit * game.offset]),
        rows=sparse.csr_matrix((values, places), shape=(first_part + parts, len(diagonal))),
        row_lower=np.concatenate([np.zeros(slots), game.total, zeros]),
        row_upper=np.concatenate([np.zeros(slots), most, zeros]),
        lower=np.concatenate([np.zeros(size), -unbounded, np.full(slots, -np.inf)]),
        upper=np.concatenate([needed_upper(game)[is_open], unbounded, game.capacity / unit]),
        entries=size,
        slots=slots,
    )


def needed_upper(game: Game) -> Array:
    """Drops the bounds that a tight total already implies, as a presolver would."""
    return np.where(game.upper < game.total[:, None], game.upper, np.inf)


def with_piqp(game: Game, variant: str, tolerance: float, _seconds: float) -> Answer:
    import piqp

    qp = potential(game, variant)
    equal = qp.row_lower == qp.row_upper
    rows = (qp.rows[equal].tocsc(), qp.row_lower[equal], qp.rows[~equal].tocsc())
    started = perf_counter()
    solver = piqp.SparseSolver()
    settings = solver.settings
    settings.eps_abs = settings.eps_duality_gap_abs = tolerance
    settings.eps_rel = settings.eps_duality_gap_rel = tolerance / 10
    if "unscaled" in variant:
        settings.preconditioner_iter = 0
    limits = (qp.row_lower[~equal], qp.row_upper[~equal], qp.lower, qp.upper)
    solver.setup(qp.hessian, qp.cost, *rows, *limits)
    solver.solve()
    return solver.result.x[: qp.entries], solver.result.y[: qp.slots], perf_counter() - started


def with_osqp(game: Game, variant: str, tolerance: float, seconds: float) -> Answer:
    import osqp

    qp = potential(game, variant)
    rows = sparse.vstack([qp.rows, sparse.identity(len(qp.cost))], format="csc")
    lower = np.append(qp.row_lower, qp.lower)
    upper = np.append(qp.row_upper, qp.upper)
    settings = {
        "eps_abs": tolerance,
        "eps_rel": tolerance,
        "polishing": "polished" in variant,
        "scaling": 10,
        "max_iter": 10**8,
        "time_limit": seconds,
    }
    started = perf_counter()
    solver = osqp.OSQP()
    solver.setup(qp.hessian, qp.cost, rows, lower, upper, verbose=False, **settings)
    result = solver.solve(raise_error=False)
    return result.x[: qp.entries], None, perf_counter() - started


def with_clarabel(game: Game, variant: str, tolerance: float, seconds: float) -> Answer:
    import clarabel

    qp = potential(game, variant)
    equal = qp.row_lower == qp.row_upper
    below = qp.lower > -np.inf
    above = qp.upper < np.inf
    identity = sparse.identity(len(qp.cost), format="csr")
    blocks = [qp.rows[equal], -qp.rows[~equal], -identity[below], identity[above]]
    rows = sparse.vstack(blocks, format="csc")
    limits = np.concatenate(
        [qp.row_lower[equal], -qp.row_lower[~equal], -qp.lower[below], qp.upper[above]]
    )
    count = int(equal.sum())
    cones = [clarabel.ZeroConeT(count), clarabel.NonnegativeConeT(len(limits) - count)]
    settings = clarabel.DefaultSettings()
    settings.verbose = False
    settings.time_limit = seconds
    settings.tol_feas = settings.tol_gap_abs = tolerance
    settings.tol_gap_rel = tolerance / 10
    settings.direct_solve_method = "qdldl"
    settings.iterative_refinement_enable = "unrefined" not in variant
    started = perf_counter()
    solution = clarabel.DefaultSolver(qp.hessian, qp.cost, rows, limits, cones, settings).solve()
    elapsed = perf_counter() - started
    return np.array(solution.x[: qp.entries]), None, elapsed


def with_nashopt(game: Game, variant: str, _tolerance: float, _seconds: float) -> Answer:
    """It takes a dense matrix over all strategies for each agent, so memory grows as N cubed."""
    import nashopt

    agents, slots = game.upper.shape
    is_open = game.upper > 0
    agent, slot = np.nonzero(is_open)
    same_slot = (slot[:, None] == slot) / agents
    hessians = []
    costs = []
    for own in agent == np.arange(agents)[:, None]:
        bill = own[:, None] * same_slot
        hessians.append(bill + bill.T + np.diag(own * game.quadratic[is_open]))
        costs.append(own * (game.linear + game.offset)[is_open])
    arguments = {
        "lb": np.zeros(len(agent)),
        "ub": needed_upper(game)[is_open],
        "A": (slot == np.arange(slots)[:, None]).astype(float),
        "b": game.capacity,
        "Aeq": (agent == np.arange(agents)[:, None]).astype(float),
        "beq": game.total,
    }
    sizes = is_open.sum(axis=1).tolist()
    started = perf_counter()
    problem = nashopt.GNEP_LQ(sizes, hessians, costs, variational=True, solver=variant, **arguments)
    return np.array(problem.solve().x), None, perf_counter() - started


SOLVERS: dict[str, Callable[[Game, str, float, float], Answer]] = {
    "PIQP": with_piqp,
    "OSQP": with_osqp,
    "Clarabel": with_clarabel,
    "nashopt": with_nashopt,
}


def main() -> None:
    solver, variant, tolerance, limit, path, out = sys.argv[1:]
    game = read(Path(path))
    entries, price, seconds = SOLVERS[solver](game, variant, float(tolerance), float(limit))
    x = np.zeros_like(game.upper)
    x[game.upper > 0] = entries
    np.savez(out, x=x, price=np.empty(0) if price is None else price, seconds=seconds)


if __name__ == "__main__":
    main()
