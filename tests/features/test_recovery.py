import numpy as np
import pytest
from scipy.fft import dct, idct
from scipy.linalg import block_diag, sqrtm, toeplitz
from sklearn.linear_model import MultiTaskLasso

from ictalflow.features.determinant import matrix_determinant
from ictalflow.features.line_length import line_length
from ictalflow.features.recovery import recover_bsbl, recover_row_sparse
from ictalflow.features.sensing import sensing_matrix


def plain_bsbl(y, atoms, block, iterations):
    """BSBL-BO with whole covariance matrices (Zhang and Rao 2013)."""
    scale = y.std() / 0.4
    y = y / scale
    blocks = [slice(start, start + block) for start in range(0, atoms.shape[1], block)]
    gamma, b = np.ones(len(blocks)), np.eye(block)
    for _ in range(iterations):
        prior = block_diag(*(g * b for g in gamma))
        h = atoms.T @ np.linalg.inv(atoms @ prior @ atoms.T + 1e-12 * np.eye(len(y)))
        mean = prior @ h @ y
        moment = prior - prior @ h @ atoms @ prior + np.outer(mean, mean)
        total = sum(moment[i, i] / g for i, g in zip(blocks, gamma, strict=True))
        r = np.clip(np.diag(total, 1).mean() / np.diag(total).mean(), -0.99, 0.99)
        b = toeplitz(r ** np.arange(block))
        gamma *= [
            np.linalg.norm(sqrtm(b) @ h[i] @ y) / np.sqrt(np.trace(h[i] @ atoms[:, i] @ b))
            for i in blocks
        ]
    return scale * mean


def test_bsbl_agrees_with_a_plain_version():
    rng = np.random.default_rng(0)
    phi, x = sensing_matrix(20, 96, rng), 40 * rng.standard_normal((3, 96)).cumsum(axis=1)
    expected = [plain_bsbl(y, dct(phi, norm="ortho"), 24, 7) for y in x @ phi.T]
    np.testing.assert_allclose(
        recover_bsbl(x @ phi.T, phi), idct(expected, norm="ortho"), atol=1e-5
    )


@pytest.mark.parametrize("first", [24, 240], ids=["whole block", "short last block"])
def test_bsbl_recovers_a_block_sparse_signal_also_with_an_empty_row(first):
    rng = np.random.default_rng(1)
    coefficients = np.zeros(256)
    for block in (slice(first, first + 24), slice(120, 144)):
        coefficients[block] = 100 * rng.standard_normal(len(coefficients[block]))
    x = idct(coefficients, norm="ortho")
    phi = np.vstack([sensing_matrix(128, 256, rng), np.zeros(256)])
    recovered = recover_bsbl(np.stack([phi @ x, np.zeros(129)]), phi, iterations=30)
    assert np.linalg.norm(recovered[0] - x) < 1e-3 * np.linalg.norm(x)
    assert not recovered[1].any()


def test_row_sparse_recovery_agrees_with_multi_task_lasso():
    rng = np.random.default_rng(2)
    phi, x = sensing_matrix(24, 64, rng), rng.standard_normal((1, 4, 64)).cumsum(axis=2)
    y, atoms = x @ phi.T, dct(phi, norm="ortho")
    weight = 0.05 * np.linalg.norm(y[0] @ atoms, axis=0).max()
    peer = MultiTaskLasso(weight / 24, fit_intercept=False, tol=1e-12).fit(atoms, y[0].T)
    ours = recover_row_sparse(y, phi, 0.05, 2000)[0]
    np.testing.assert_allclose(ours, idct(peer.coef_, norm="ortho"), atol=1e-6)


def test_determinant_is_that_of_the_squared_samples_row_by_row():
    assert matrix_determinant([1, -2, 3, 4]) == pytest.approx(np.log10(abs(1 * 16 - 4 * 9)))


def test_determinant_does_not_overflow():
    assert matrix_determinant(1e6 * np.eye(32).ravel()) == pytest.approx(32 * 12)


def test_determinant_needs_a_square():
    with pytest.raises(ValueError, match="200 samples"):
        matrix_determinant(np.ones(200))


def test_line_length_of_a_sine_is_four_amplitudes_a_cycle():
    sine = 3 * np.sin(2 * np.pi * np.arange(401) / 40)
    assert line_length(sine) == pytest.approx(4 * 3 / 40)
