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

    Its first rows define the aggregate.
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


def sums(of: Any, count: int) -> Any:
    """The matrix that adds each entry to the sum that `of` names."""
    return sparse.csr_matrix((np.ones(len(of)), (of, np.arange(len(of)))), (count, len(of)))


def potential(game: Game, variant: str) -> Potential:
    """The aggregate is the sum of the strategies, or with `average` their mean.

    With `grouped` it adds up partial sums, since nearly dense rows make some orderings very slow.
    Each is of entries with one usage, such as a feeder's in one slot. A limit on just an aggregate
    or a partial sum becomes its bound.
    """
    agents, slots = game.upper.shape
    is_open = game.upper > 0
    agent, slot = np.nonzero(is_open)
    size = len(agent)
    unit = agents if "average" in variant else 1
    usage = game.usage[:, is_open.ravel()]
    identity = sparse.identity(size, format="csr")
    # These pick, from the variables, what the shared rows add up and what the agents choose.
    terms, own, parts = identity, identity, 0
    definitions = sparse.csr_matrix((0, size))
    if "grouped" in variant:
        fingerprint = usage.T @ np.random.default_rng(0).random(usage.shape[0])
        kinds = np.unique(np.c_[slot, fingerprint], axis=0, return_inverse=True)[1].ravel()
        group = agent * (np.bincount(kinds).max() // GROUP_SIZE or 1) // agents
        _, first, part = np.unique(kinds * agents + group, return_index=True, return_inverse=True)
        parts = len(first)
        usage, slot = usage[:, first], slot[first]
        own, terms = sparse.eye(size, size + parts), sparse.eye(parts, size + parts, size)
        definitions = sums(part, parts) @ own - terms
    shared, aggregate = sparse.csr_matrix(usage @ terms), sums(slot, slots) @ terms

    lower = np.concatenate([np.zeros(size), np.full(parts + slots, -np.inf)])
    upper = np.concatenate([needed_upper(game)[is_open], np.full(parts + slots, np.inf)])
    whole = {tuple(columns): place for place, columns in enumerate(lists(aggregate)[0])}
    stays = np.diff(shared.indptr) > 0
    for row, (columns, values) in enumerate(zip(*lists(shared), strict=True)):
        if set(values) != {1.0} or game.shared_lower[row] > -np.inf:
            continue
        if tuple(columns) in whole:
            variable, scale = size + parts + whole[tuple(columns)], unit
        elif len(columns) == 1:
            variable, scale = columns[0], 1
        else:
            continue
        upper[variable] = min(upper[variable], game.capacity[row] / scale)
        stays[row] = False

    # A price above zero keeps a least total tight, and an equality is the cheaper form of it.
    most = game.total if game.exact_total or "equal" in variant else game.total + np.inf
    blocks = [
        (aggregate, np.zeros(slots), np.zeros(slots)),
        (sums(agent, agents)[: len(game.total)] @ own, game.total, most),
        (definitions, np.zeros(parts), np.zeros(parts)),
        (shared[stays], game.shared_lower[stays], game.capacity[stays]),
        (game.rows[:, is_open.ravel()] @ own, game.row_lower, game.row_upper),
    ]
    rows = sparse.vstack([block[0] for block in blocks])
    curvature = np.full(slots, game.slope * unit**2 / agents)
    diagonal = np.concatenate([game.curvature[is_open], np.zeros(parts), curvature])
    return Potential(
        hessian=sparse.diags(diagonal, format="csc"),
        cost=np.concatenate([game.linear[is_open], np.zeros(parts), unit * game.offset]),
        rows=sparse.hstack([rows, -unit * sparse.eye(rows.shape[0], slots)], format="csr"),
        row_lower=np.concatenate([block[1] for block in blocks]),
        row_upper=np.concatenate([block[2] for block in blocks]),
        lower=lower,
        upper=upper,
        entries=size,
        slots=slots,
    )


def lists(matrix: Any) -> tuple[Any, Any]:
    """The columns and the values of each row."""
    listed = matrix.tolil()
    return listed.rows, listed.data


def needed_upper(game: Game) -> Array:
    """Drops the bounds that a tight total already implies, as a presolver would."""
    if len(game.total) == 0:
        return game.upper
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
    ranges = sparse.vstack([qp.rows, sparse.identity(len(qp.cost))], format="csr")
    lower, upper = np.append(qp.row_lower, qp.lower), np.append(qp.row_upper, qp.upper)
    equal = lower == upper
    below, above = (lower > -np.inf) & ~equal, (upper < np.inf) & ~equal
    rows = sparse.vstack([ranges[equal], -ranges[below], ranges[above]], format="csc")
    limits = np.concatenate([lower[equal], -lower[below], upper[above]])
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
