import numpy as np
import pytest
import scipy.linalg

from seisdenoise.native.simd import LANES
from seisdenoise.numerics.lowrank import rules
from seisdenoise.numerics.lowrank.embedding import hankel, side_by_side
from seisdenoise.numerics.lowrank.prediction import predict
from seisdenoise.numerics.lowrank.reduction import Reduction
from seisdenoise.numerics.lowrank.robust import Bisquare
from seisdenoise.numerics.lowrank.svd import Whitening, decompose
from tests.support import close, gaussian

SHAPES = [(31,), (20,), (15, 15), (10, 7), (5, 6, 7), (4, 5, 4, 5)]


def waves(shape, count, rng, events=3):
    cells = np.indices(shape).reshape(len(shape), -1).T
    phases = [cells @ rng.uniform(-3, 3, (len(shape), count)) + rng.uniform(0, 6, count) for _ in range(events)]
    return np.exp(1j * np.array(phases)).sum(axis=0).astype("c8")


def test_the_embedding_is_scipys_hankel_matrix():
    series = np.arange(9.0)[:, None] ** 2
    assert np.array_equal(hankel((9,)).matrices(series)[0], scipy.linalg.hankel(series[:5, 0], series[4:, 0]))
    both = side_by_side((4,), (3,), 2).matrices(np.arange(8)[:, None])[0]
    assert both.tolist() == [[0, 1, 4, 5], [1, 2, 5, 6], [2, 3, 6, 7]]


@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize("count", [1, LANES, 2 * LANES + 3])
def test_lanczos_matches_lapack(shape, count):
    rng, embedding = np.random.default_rng(0), hankel(shape)
    slices = waves(shape, count, rng, 2) + 0.1 * gaussian(rng, np.prod(shape), count)
    fast = decompose(slices, embedding, 3, 2, "fast")
    matrices = embedding.matrices(slices.astype(complex))
    u, s, vh = np.linalg.svd(matrices)
    np.testing.assert_allclose(fast.values[:2].T, s[:, :2], rtol=1e-3)
    np.testing.assert_allclose(fast.norms, np.linalg.norm(matrices, axis=(1, 2)), rtol=1e-4)
    assert close(fast.rebuild(np.ones((2, count))), embedding.average(u[..., :2] * s[:, None, :2] @ vh[:, :2]), 2e-3)


@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize("rank", [3, 6, None])
def test_exact_low_rank_is_kept(shape, rank):
    slices = waves(shape, 40, np.random.default_rng(1))
    assert close(Reduction(rank).apply(slices, hankel(shape)).slices, slices, 3e-3)


@pytest.mark.parametrize("reduction", [Reduction(4), Reduction(4, 2), Reduction(), Reduction(shrinker="nuclear")])
def test_degenerate_slices(reduction):
    line = np.arange(31)
    equal_and_orthogonal = np.exp(2j * np.pi * line / 16) + np.exp(2j * np.pi * line / 4)
    slices = np.stack(
        [0 * line, 1 + 0 * line, (-1.0) ** line, equal_and_orthogonal, 1e-42 + 0 * line, line == 0], axis=1
    )
    result = reduction.apply(slices.astype("c8"), hankel((31,))).slices
    assert not result[:, 0].any()
    np.testing.assert_allclose(result, slices, atol=2e-3)


def test_whitened_reduction_matches_the_formula():
    rng, embedding = np.random.default_rng(2), hankel((15,))
    covariance = scipy.linalg.toeplitz(0.8 ** np.arange(8))
    slices = waves((15,), 11, rng, 2) + 0.3 * gaussian(rng, 15, 11)
    variances, directions = np.linalg.eigh(covariance)
    forward = variances[:, None] ** -0.5 * directions.T
    u, s, vh = np.linalg.svd(forward @ embedding.matrices(slices))
    expected = embedding.average(np.linalg.inv(forward) @ (u[..., :2] * s[:, None, :2] @ vh[:, :2]))
    for solver in ("fast", "exact"):
        assert close(
            Reduction(2, solver=solver).apply(slices, embedding, Whitening.of(covariance)).slices, expected, 1e-3
        )


@pytest.mark.parametrize("solver", ["fast", "exact"])
def test_three_unit_waves_in_unit_noise_give_sigma_one_and_rank_three(solver):
    rng, embedding = np.random.default_rng(3), hankel((15, 15))
    parts = decompose(waves((15, 15), 150, rng) + gaussian(rng, 225, 150), embedding, 16, 16, solver)
    sigma = rules.noise_sigma(parts.values, parts.norms, embedding.shape)
    assert sigma.mean() == pytest.approx(1, abs=0.02)
    assert rules.automatic(parts.values, sigma, embedding.shape, "hard", 0.75).sum(axis=0).mean() == pytest.approx(
        3.06, abs=0.1
    )


def test_oblong_pure_noise_gets_rank_zero_unless_capped():
    matrices = gaussian(np.random.default_rng(4), 20, 32, 128)
    values = np.linalg.svd(matrices, compute_uv=False).T[:16]
    sigma = rules.noise_sigma(values, np.linalg.norm(matrices, axis=(1, 2)), (32, 128))
    assert not rules.automatic(values, sigma, (32, 128), "hard", 1).any()
    assert rules.automatic(values, sigma, (32, 128), "hard", 0.75)[0].all()


def test_closed_forms_for_square_matrices():
    y = np.array([1.9, 2.5, 4.0])
    np.testing.assert_allclose(rules.shrink(y, 1, "frobenius") * y, [0, 1.5, 12**0.5])
    # A signal value x is seen as x + 1/x, and the operator-norm shrinker undoes that.
    np.testing.assert_allclose(rules.shrink(y, 1, "operator") * y, [0, 2, 2 + 3**0.5])
    assert rules.shrink(y, 1, "nuclear")[1] * y[1] == pytest.approx(1)
    values = 10 * np.array([[9], [1.001 * 4 / 3**0.5], [0.999 * 4 / 3**0.5]])
    assert rules.automatic(values, np.ones(1), (100, 100), "hard", 0.75).ravel().tolist() == [1, 1, 0]
    np.testing.assert_allclose(rules.fixed_rank(np.array([[4.0], [2], [1]]), 2, 2).ravel(), [15 / 16, 3 / 4])


@pytest.mark.parametrize("shape", [(31,), (9, 10)])
@pytest.mark.parametrize("alternations", [1, 3])
def test_robust_kernel_matches_its_twin_and_ignores_outliers(shape, alternations):
    rng, points = np.random.default_rng(5), np.prod(shape)
    clean = waves(shape, 19, rng, 2)
    slices = clean + 0.1 * gaussian(rng, points, 19)
    slices[[5, 17, 22]] += 20 * gaussian(rng, 3, 19)
    fit = Bisquare(2, 4.685, 8, alternations, 0)
    fast, exact = fit.fast(slices, hankel(shape)), fit.exact(slices, hankel(shape))
    assert np.median(abs(fast - exact)) < 1e-3
    assert (
        np.median(abs(fast - clean))
        < 0.06
        < 0.3
        < np.median(abs(Reduction(2).apply(slices, hankel(shape)).slices - clean))
    )


@pytest.mark.parametrize(("shape", "window"), [((31,), (5,)), ((12, 7), (4, 1)), ((7, 12), (1, 4))])
def test_prediction_kernel_matches_its_twin_and_predicts_waves(shape, window):
    rng, embedding = np.random.default_rng(6), hankel(shape, window)
    slices = gaussian(rng, np.prod(shape), 13)
    assert close(predict(slices, embedding, 0.01, "fast"), predict(slices, embedding, 0.01, "exact"), 1e-4)
    clean = waves(shape, 13, rng, 1)
    assert close(predict(clean, embedding, 1e-4, "fast"), clean, 1e-2)
