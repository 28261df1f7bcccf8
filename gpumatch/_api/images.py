"""The Wasserstein distance of two images."""

from typing import Any

from .._inputs.images import as_masses, require_pixels
from .help import described_like
from .wasserstein import wasserstein_distance


@described_like(wasserstein_distance)
def image_distance(
    a: Any,
    b: Any,
    *,
    order: float = 1,
    spacing: Any = 1.0,
    outliers: float | str = 0,
    eps: float = 1e-9,
    metric: str | None = None,
    workers: int | None = None,
    progress: bool = False,
) -> Any:
    """The exact Wasserstein distance of two grey images; at order 1, the earth mover's distance.

    Each pixel's value is a mass at its centre, and each image is scaled to a total of 1. A third
    axis is one of space, as in a volume. For colour, convert to grey, or compare each channel.

    Parameters
    ----------
    a, b : arrays or tensors with 1, 2 or 3 axes
        They may differ in shape. Their first pixels are then at the same position.
    order : {1, 2, inf}
        At inf the distance is the longest move.
    spacing : float, or one for each axis
        The distance from one pixel to the next.
    metric : {"euclidean", "cityblock", "chebyshev"}, optional
        Euclidean by default.

    Returns
    -------
    float or torch.Tensor
        PyTorch tensors give a tensor, with derivatives for the pixels.

    Raises
    ------
    ValueError
        If a pixel is negative or not finite, if an image is all zeros, or if it has over 3 axes.

    See Also
    --------
    wasserstein_distance : For points with masses, and for batches.

    Examples
    --------
    >>> image_distance([[1, 0], [0, 0]], [[0, 0], [0, 5]], spacing=[3, 4])
    5.0
    """
    if metric == "great-circle":
        raise ValueError(
            'the pixels of an image lie on a flat grid, so metric is not "great-circle"'
        )
    images, positions = as_masses(a, b, spacing)
    given: dict[str, Any] = {"order": order, "outliers": outliers, "eps": eps, "metric": metric}
    given |= {"mass_a": images[0].reshape(-1), "mass_b": images[1].reshape(-1)}
    try:
        return wasserstein_distance(*positions, **given, workers=workers, progress=progress)
    except ValueError:  # The pixels cannot be looked at any sooner, while PyTorch traces the call.
        require_pixels("a", images[0])
        require_pixels("b", images[1])
        raise
