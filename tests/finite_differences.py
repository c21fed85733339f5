"""The one check that every Jacobian goes through."""

import numpy as np


def assert_jacobian(function, jacobian, x, step=1e-6, tolerance=1e-5):
    """`jacobian` (m, n) is that of `function` at `x`. The function maps a batch (k, n) to (k, m).

    At a kink, such as where another corner becomes the nearest, any slope between the two one-sided ones is right.
    """
    shifts = step * np.eye(len(x))
    here, ahead, behind = np.split(function(np.vstack([x, x + shifts, x - shifts])), [1, 1 + len(x)])
    slopes = np.array([(ahead - here).T, (here - behind).T]) / step
    assert jacobian.shape == slopes.shape[1:]
    assert np.abs(slopes).max() > 100 * tolerance, "the function is flat here, so this proves nothing"
    kinks = np.abs(slopes[0] - slopes[1]) > 1e-2 * (1 + np.abs(jacobian))
    assert kinks.any(1).mean() <= 0.1, "too many rows have a kink here"
    expected = np.where(kinks, np.clip(jacobian, slopes.min(0), slopes.max(0)), slopes.mean(0))
    np.testing.assert_allclose(jacobian, expected, rtol=tolerance, atol=tolerance)


def dense_jacobian(system, x):
    """That of an `nlp.System`, by its free variables."""
    jacobian = np.zeros((len(system.kinds), system.size))
    jacobian[system.pattern()] = system.evaluate(x[None]).jacobians[0]
    return jacobian


def with_constants(system, x, free):
    """Whole rows of x from rows of its free part."""
    return np.hstack([free, np.tile(x[system.size :], (len(free), 1))])
