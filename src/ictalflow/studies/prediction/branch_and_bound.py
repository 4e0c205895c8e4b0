"""The best subset of regressors of every size, by branch and bound."""

import numpy as np

from ictalflow.features.arrays import Floats


def best_subsets(gram: Floats, cross: Floats) -> list[tuple[int, ...]]:
    """Return, for sizes 1 to n, the columns of F whose least-squares fit of y errs least.

    `gram` is FᵀF, which must have full rank, and `cross` is Fᵀy. The search starts from all the
    columns and drops one at a time. Dropping never improves a fit, so a branch ends once it fits
    no better than the best subset found of the smallest size that it could reach.
    """
    n = len(cross)
    scale = np.sqrt(np.diag(gram))
    inverse = np.linalg.inv(gram / np.outer(scale, scale))
    # Errors are measured from that of the full set, and indexed by size.
    least_error = [np.inf] * n + [0.0]
    best: list[tuple[int, ...]] = [()] * n + [tuple(range(n))]

    def branch(
        inverse: Floats, weights: Floats, kept: list[int], free: list[int], error: float
    ) -> None:
        """Search the subsets that hold all of `kept` and part of `free`."""
        size = len(kept) + len(free) - 1
        errors = error + weights[free] ** 2 / inverse.diagonal()[free]
        # The dearest drop heads the largest branch, so the bound cuts off the most.
        ranked = sorted(zip(errors.tolist(), free, strict=True), reverse=True)
        order = [column for _, column in ranked]
        if ranked[-1][0] < least_error[size]:
            least_error[size], best[size] = ranked[-1][0], tuple(sorted(kept + order[:-1]))
        for place in reversed(range(len(order) - 1)):
            child_error, column = ranked[place]
            smallest = max(1, len(kept) + place)
            if size > smallest and child_error < max(least_error[smallest:size]):
                share = inverse[column] / inverse[column, column]
                branch(
                    inverse - share[:, None] * inverse[column],
                    weights - share * weights[column],
                    kept + order[:place],
                    order[place + 1 :],
                    child_error,
                )

    if n > 1:
        branch(inverse, inverse @ (cross / scale), [], list(range(n)), 0.0)
    return best[1:]
