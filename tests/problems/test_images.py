import numpy as np
import pytest
from judges import by_linprog
from scipy.spatial.distance import cdist

from gpumatch import image_distance


@pytest.mark.parametrize("order", [1, 2])
@pytest.mark.parametrize("shapes", [[(7,), (9,)], [(5, 6), (5, 6)], [(2, 3, 4), (3, 2, 4)]])
def test_it_is_the_transport_between_the_centres_of_the_pixels(shapes, order):
    rng, spacing = np.random.default_rng(0), [0.5, 2, 3][: len(shapes[0])]
    a, b = (rng.integers(0, 256, shape, np.uint8) for shape in shapes)
    costs = cdist(*(np.array(list(np.ndindex(shape))) * spacing for shape in shapes)) ** order
    least = by_linprog(costs, a.ravel() / a.sum(), b.ravel() / b.sum())
    assert image_distance(a, b, order=order, spacing=spacing) == pytest.approx(least ** (1 / order))


def test_a_shifted_shape_is_as_far_as_it_moved():
    a = np.pad(np.random.default_rng(0).random((20, 20)), 6).astype(np.float32)
    for order in 1, 2, np.inf:
        assert image_distance(a, np.roll(a, (3, 4), (0, 1)), order=order) == pytest.approx(5)
    assert image_distance(
        a > 0, np.roll(a, (3, 4), (0, 1)) > 0, metric="cityblock"
    ) == pytest.approx(7)
    assert image_distance([9, 0, 0, 1], [1, 0, 0, 0], outliers="10%") == 0


def test_gradients_reach_the_pixels():
    torch = pytest.importorskip("torch")
    a, b = (torch.tensor(x, requires_grad=True) for x in np.random.default_rng(0).random((2, 3, 4)))
    assert torch.autograd.gradcheck(lambda x, y: image_distance(x, y, order=2), (a, b))
    with pytest.raises(ValueError, match=r"a\[0, 0\] is negative"):
        image_distance(-a, b)


@pytest.mark.parametrize(
    ("image", "options", "cause"),
    [
        ([[1, -1]], {}, r"b\[0, 1\] is negative"),
        ([[np.nan, 1]], {}, r"b\[0, 0\] is NaN"),
        ([[np.inf, 1]], {}, "infinite"),
        ([[0, 0]], {}, "b is all zeros"),
        (np.ones((2, 2, 2, 2)), {}, "1 to 3 axes"),
        (np.ones((0, 2)), {}, "1 to 3 axes"),
        ([1, 1], {}, "a has 2 axes but b has 1"),
        ([[1, 1]], {"spacing": [1, 2, 3]}, "spacing"),
        ([[1, 1]], {"spacing": 0}, "spacing"),
        ([[1, 1]], {"metric": "great-circle"}, "flat"),
    ],
)
def test_bad_images_are_refused_with_the_cause(image, options, cause):
    with pytest.raises(ValueError, match=cause):
        image_distance([[1, 2]], image, **options)


def test_a_picture_in_colour_is_not_taken_for_a_volume():
    picture = pytest.importorskip("PIL.Image").new("RGB", (4, 3), "red")
    assert image_distance(picture.convert("L"), np.ones((3, 4))) == 0
    with pytest.raises(ValueError, match="colour"):
        image_distance(picture, picture)
