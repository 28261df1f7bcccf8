"""What a picture of a result shows."""

import dataclasses

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

import gpumatch

Figure = pytest.importorskip("matplotlib.figure").Figure

FEW = "too few partners nearby"


def test_plot_marks_the_longest_pair_and_the_witness():
    a, b = [[0, 0], [4, 0]], [[4, 3], [0, 1]]
    lines = {
        line.get_label(): line.get_xydata().tolist()
        for line in gpumatch.bottleneck_matching(a, b).plot(a, b, Figure()).lines
    }
    assert lines["longest pair"] == [[4, 0], [4, 3]]
    assert lines.get(f"{FEW}: 1 of a") == [[4, 0]] or lines[f"{FEW}: 1 of b"] == [[4, 3]]


def test_plot_shades_what_a_witness_of_everything_cannot_reach():
    figure = Figure()
    a = np.c_[np.arange(500) / 1000, np.zeros(500)]
    b = np.r_[a[:-1], [[0.2, 3]]]
    m = gpumatch.bottleneck_matching(a, b, method="push-relabel")
    whole = dataclasses.replace(m, witness=gpumatch.Witness("a", np.arange(500)))
    whole.verify(a, b)
    ax = whole.plot(a, b, figure.add_subplot())
    [shaded] = [line for line in ax.lines if "hard to reach" in line.get_label()]
    assert shaded.get_xydata().tolist() == [[0.2, 3]]
    assert ax.collections[-1].norm.vmax == m.distance


def test_plans_and_labels_on_a_line():
    figure = Figure()
    a, b = [0, 1, 9], [0, 2]
    ax = gpumatch.least_sum_transport(a, b).plot(a, b, figure.add_subplot())
    assert ax.get_title().startswith("4 moves")
    labelled = gpumatch.bottleneck_matching(a, b, labels=([1, 1, 2], [1, 2]), outliers=1)
    assert "left out: 2 of a, 1 of b" in [
        x.get_label() for x in labelled.plot(a, b, figure.add_subplot()).lines
    ]


def test_depots_stand_out_and_mass_that_stays_is_marked():
    towns, depots = np.split(np.random.default_rng(0).random((1005, 2)), [1000])
    ax = gpumatch.least_sum_matching(towns, depots, capacity=200).plot(towns, depots, Figure())
    [drawn] = [line for line in ax.lines if line.get_label() == "b: 5"]
    assert drawn.get_zorder() > max(dots.get_zorder() for dots in ax.collections)
    a, b = [0, 1, 50], [0, 1]
    for solve in gpumatch.least_sum_transport, gpumatch.bottleneck_transport:
        ax = solve(a, b, mass_a=[2, 2, 1], outliers=0.2).plot(a, b, Figure())
        marks = {line.get_label(): list(line.get_xdata()) for line in ax.lines}
        assert (marks["left out: 1 of a"], marks["keeps part of its mass: 2 of b"]) == (
            [50],
            [0, 1],
        )


def dented_plates(turn):
    xy = np.indices((120, 80)).reshape(2, -1).T
    dent = 3 * np.exp(-((xy - [90, 20]) ** 2).sum(axis=1) / 4)
    return [turn.apply(np.c_[xy, z]) + 1e6 for z in (0 * dent, dent)]


@pytest.mark.parametrize("angles", [(0, 0, 0), (90, 0, 0), (0, 90, 0), (70, 20, 30), (20, 35, 0)])
def test_a_dent_is_seen_from_the_flat_side_and_close_up(angles):
    from mpl_toolkits.mplot3d.proj3d import proj_transform

    a, b = dented_plates(turn := Rotation.from_euler("xyz", angles, degrees=True))
    figure = Figure(figsize=(12, 6.5), layout="constrained")
    ax = gpumatch.bottleneck_matching(a, b, refine="optimal").plot(a, b, figure)
    figure.draw_without_rendering()
    tips = a[0] + np.r_[np.zeros((1, 3)), turn.apply(np.eye(3))]
    on_screen = np.array(proj_transform(*tips.T, ax.get_proj()))[:2].T
    along, across, normal = np.hypot(*(on_screen[1:] - on_screen[0]).T)
    assert across == pytest.approx(along, rel=0.02)
    assert normal < 0.02 * along
    close_up = figure.axes[1]
    lines = {line.get_label(): line.get_xydata() for line in close_up.lines}
    assert np.ptp(lines["longest pair"], axis=0) == pytest.approx([0, 3])
    assert np.ptp(lines["b"][:, 1]) == pytest.approx(3, abs=0.01)
    assert np.ptp(lines["a"][:, 1]) < 1e-6
    assert np.ptp(close_up.get_xlim()) < 30
    for title in (ax.title, close_up.title):
        assert all(figure.bbox.contains(*corner) for corner in title.get_window_extent().corners())


@pytest.mark.parametrize("scale", [0, 1e-200, 1, 1e200])
@pytest.mark.parametrize(("size", "dimension"), [(0, 3), (1, 3), (2, 3), (30, 3), (30, 7)])
def test_any_points_in_space_can_be_drawn(size, dimension, scale):
    a, b = scale * np.random.default_rng(0).random((2, size, dimension))
    ax = gpumatch.bottleneck_matching(a, b).plot(a, b, Figure())
    assert ax.name == "3d"
    assert ("first 3 of 7 axes" in ax.get_title()) == (dimension == 7)


def test_given_axes_get_the_main_view_alone():
    a, b = dented_plates(Rotation.identity())
    ax = Figure().add_subplot(projection="3d")
    assert gpumatch.bottleneck_matching(a, b).plot(a, b, ax) is ax
    assert [x.get_label() for x in ax.figure.axes] == ["", "<colorbar>"]
