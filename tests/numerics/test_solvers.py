import numpy as np
import pytest
from scipy.optimize import minimize
from scipy.sparse import csr_array
from scipy.spatial.distance import cdist
from scipy.special import expit

from sgw.numerics import design_matrix as designs
from sgw.numerics.design_matrix import DesignMatrix
from sgw.numerics.kernel import bandwidths, kernel_features
from sgw.numerics.lasso import cross_validated_lasso
from sgw.numerics.losses import LogLikelihood, balancing_loss
from sgw.numerics.newton import minimise
from sgw.numerics.sparse_features import SparseFeatures
from sgw.support.progress import silent


def problem(form=DesignMatrix.of, n=500, width=5):
    """A main block and a block in each level of two overlapping partitions, with its matrix written out."""
    random = np.random.default_rng(1)
    features = np.column_stack([np.ones(n), random.normal(size=(n, width - 1))])
    a, b = np.arange(n) * 3 // n, np.arange(n) * 6 // n % 2
    groups = np.column_stack([np.ones(n, bool), a == 0, a == 1, a == 2, b == 0, b == 1])
    group, feature = np.repeat(np.arange(6), width), np.tile(np.arange(width), 6)
    z = random.random(n) < expit(features[:, 1] * (1.2 * (a == 1) - 0.4) + 0.5 * features[:, 2])
    matrix = features[:, feature] * groups[:, group]
    return form(features, groups, group, feature), matrix, z, random.uniform(0.5, 1.5, n)


def sparse_form(features, *terms):
    offset = np.append(0, features[0, 1:])
    return designs._Sparse(SparseFeatures(csr_array(features - offset), offset), *terms)


@pytest.mark.parametrize("form", [designs._Dense, designs._Patterned, sparse_form])
@pytest.mark.parametrize("in_pieces", [False, True])
def test_a_design_acts_like_its_matrix(form, in_pieces, monkeypatch):
    if in_pieces:
        monkeypatch.setattr(designs, "_CHUNK_ENTRIES", 2000)
        monkeypatch.setattr(designs, "_SEGMENT_ROWS", 50)
    design, matrix, _, weights = problem(form)
    random = np.random.default_rng(2)
    theta, square = random.normal(size=(3, 30)), random.normal(size=(30, 30))
    gram, some = matrix.T @ (matrix * weights[:, None]), np.array([0, 7, 8, 29])
    growing, later = design.grams(weights), np.array([22, 3, 0, 8, 12, 1])
    growing(some)
    growing, later = design.grams(weights), np.array([22, 3, 0, 8, 12, 1])
    growing(some)
    for ours, expected in [
        (design.predict(theta), theta @ matrix.T),
        (design.predict(theta[0]), matrix @ theta[0]),
        (design.score(weights), weights @ matrix),
        (design.sweep(theta, lambda rows, eta: eta * weights[rows]), theta @ gram),
        (design.gram(weights), gram),
        (design.grams(weights)(some), gram[np.ix_(some, some)]),
        (growing(later), gram[np.ix_(later, later)]),
        (growing(later), gram[np.ix_(later, later)]),
        (design.squares(weights), np.diag(gram)),
        (design.quadratic(square), np.diag(matrix @ square @ matrix.T)),
    ]:
        np.testing.assert_allclose(ours, expected, rtol=1e-10, atol=1e-9)


@pytest.mark.parametrize("estimand", ["ATO", "ATE", "ATT", "ATC"])
def test_newton_finds_the_ridge_minimum_that_scipy_finds(estimand):
    design, matrix, z, weights = problem()
    penalty = np.linspace(0.5, 3, 30)

    def objective(theta):
        eta = matrix @ theta
        each = {
            "ATO": np.logaddexp(0, eta) - z * eta,
            "ATE": np.where(z, np.exp(-eta) - eta, np.exp(eta) + eta),
            "ATT": np.where(z, -eta, np.exp(eta)),
            "ATC": np.where(z, np.exp(-eta), eta),
        }[estimand]
        return weights @ each + penalty @ theta**2 / 2

    ours = minimise(design, balancing_loss(estimand, z), z, weights, penalty=penalty)
    theirs = minimize(objective, np.zeros(30), jac="3-point", method="BFGS", tol=1e-7)
    assert ours.solved
    np.testing.assert_allclose(ours.theta, theirs.x, atol=1e-5)


def test_a_wide_partition_is_solved_level_by_level():
    design, matrix, z, weights = problem(n=1500, width=45)
    inside = np.flatnonzero(np.isin(design.group, [1, 2, 3]))
    solution = minimise(design.select(inside), LogLikelihood(), z, weights)
    assert len(solution.equations.blocks) == 3
    np.testing.assert_allclose((weights * (z - expit(solution.eta))) @ matrix[:, inside], 0, atol=1e-8)


@pytest.mark.parametrize("form", [designs._Dense, designs._Patterned])
def test_the_lasso_meets_its_optimality_conditions(form):
    design, matrix, z, weights = problem(form)
    cost = np.where(design.group > 0, matrix.std(axis=0), 0)
    start = np.append(minimise(design.select(np.arange(5)), LogLikelihood(), z, weights).theta, np.zeros(25))
    fit = cross_validated_lasso(design, cost, z, weights, np.arange(len(z)) % 10, start, silent)
    score = (weights * (z - expit(matrix @ fit.theta))) @ matrix
    active, price = fit.theta != 0, fit.strength * cost
    assert fit.solved
    assert 0 < (active & (cost > 0)).sum() < 25
    np.testing.assert_allclose(score[active], (price * np.sign(fit.theta))[active], atol=1e-5)
    assert (np.abs(score[~active]) <= price[~active] + 1e-5).all()


def test_kernel_features_are_the_leading_eigenvectors():
    x = np.random.default_rng(0).normal(size=(400, 3))
    order, squared = np.arange(400), cdist(x, x, "sqeuclidean")
    tried = bandwidths(x, order, 20)
    np.testing.assert_allclose(tried[[0, -1]], np.quantile(squared[np.triu_indices(400, 1)], [0.1, 0.9]))
    features, held = kernel_features(x, tried[10], 300, order, seed=0)
    values = np.linalg.eigvalsh(np.exp(-squared / tried[10]))[::-1]
    needed = np.searchsorted(np.cumsum(values) / 400, 0.99) + 1
    assert held >= 0.99
    assert needed <= features.shape[1] <= needed + 3
    np.testing.assert_allclose((features**2).sum(axis=0)[:10], values[:10], rtol=0.01)
