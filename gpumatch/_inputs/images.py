"""Checks two images, and finds where their pixels are."""

import math
from typing import Any

import numpy as np

from .._core.arrays import to_host
from .._core.layout import Array
from .objects import dense, is_compiling, is_tensor, libraries_of, real_array


def as_masses(a: Any, b: Any, spacing: Any) -> tuple[list[Any], list[Array]]:
    """The images as arrays or tensors, and for each the position of every pixel."""
    images = [_image("a", a), _image("b", b)]
    if (axes := images[0].ndim) != images[1].ndim:
        raise ValueError(f"a has {axes} axes but b has {images[1].ndim}; give them as many")
    steps = np.asarray(spacing, float)
    usable = is_compiling() or ((steps > 0) & (steps < math.inf)).all()
    if steps.shape not in ((), (axes,)) or not usable:
        raise ValueError(
            f"spacing must be above 0, for all the {axes} axes or for each, not {spacing!r}"
        )
    return images, [np.indices(x.shape).reshape(axes, -1).T * steps for x in images]


def _image(name: str, value: Any) -> Any:
    if not is_tensor(value) and "PIL" in libraries_of(value):
        if len(value.getbands()) > 1 or value.mode == "P":
            raise ValueError(f'{name} is in colour; pass {name}.convert("L"), or each channel')
        value = np.asarray(value)
    image = value if is_tensor(value) else real_array(name, dense(value))
    if not 1 <= image.ndim <= 3 or not all(image.shape):
        raise ValueError(
            f"{name} has shape {tuple(image.shape)}, but an image has pixels along 1 to 3 axes; "
            "pass the images of a batch, and the channels of colour, one at a time"
        )
    return image


def require_pixels(name: str, image: Any) -> None:
    pixels = to_host(real_array(name, image))
    for bad, cause in (
        (np.isnan(pixels), "NaN"),
        (pixels < 0, "negative"),
        (np.isinf(pixels), "infinite"),
    ):
        if bad.any():
            where = ", ".join(map(str, np.argwhere(bad)[0]))
            raise ValueError(f"the pixel {name}[{where}] is {cause}, and so is no mass") from None
    if not pixels.any():
        raise ValueError(f"the image {name} is all zeros, so it has no mass to move") from None
