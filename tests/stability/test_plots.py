import matplotlib.pyplot as plt
import numpy as np
import pytest

from stepsmith import catalog, derive, stability
from stepsmith.methods import InputError


def shaded(ax, points):
    """Whether the drawn picture is coloured at each point of the plane."""
    ax.grid(visible=False)
    ax.figure.canvas.draw()
    pixels = np.asarray(ax.figure.canvas.buffer_rgba())[::-1]
    places = ax.transData.transform([(z.real, z.imag) for z in points]).round().astype(int)
    return [bool(pixels[y, x, :3].min() < 250) for x, y in places]


def test_the_stable_side_is_shaded():
    assert shaded(stability.plot_region(derive.bdf(2)), [-1 + 0.5j, 2 + 1j]) == [True, False]
    euler = stability.plot_region(derive.adams_bashforth(1))
    assert shaded(euler, [-1 + 0.5j, -1.9 + 0.9j]) == [True, False]


def test_a_loop_that_bounds_nothing_is_not_shaded():
    ax = stability.plot_region(derive.adams_bashforth(4), window=(-1, 1, -1, 1))
    assert shaded(ax, [-0.1 + 0.1j, 0.17 + 0.64j]) == [True, False]


def test_the_window_holds_every_boundary_and_the_legend_the_angles():
    _, given = plt.subplots()
    ax = stability.plot_region(catalog.load("SS6a"), catalog.load("BDF6"), ax=given)
    assert ax is given
    assert 27.8 < ax.get_xlim()[1] < 40
    labels = [text.get_text() for text in ax.get_legend().get_texts()]
    assert labels == ["SS6a, α = 42.69°", "BDF6, α = 17.84°"]


def test_a_pole_of_the_locus_does_not_blow_up_the_window():
    assert stability.plot_region(derive.adams_moulton(2)).get_ylim()[1] < 20


@pytest.mark.parametrize("order", [1, 2, 3])
def test_an_order_star_has_one_finger_more_than_the_order(order):
    ax = stability.plot_order_star(derive.bdf(order), window=(-0.3, 0.3, -0.3, 0.3))
    ring = np.array(shaded(ax, 0.2 * np.exp(2j * np.pi * (np.arange(24) + 0.5) / 24)))
    assert np.count_nonzero(ring & ~np.roll(ring, 1)) == order + 1


@pytest.mark.parametrize("log", [False, True])
def test_damping_of_backward_euler(log):
    ax = stability.plot_damping(derive.bdf(1), log=log)
    x, y = ax.lines[1].get_data()
    assert y == pytest.approx(np.log1p(x))
    assert ax.get_xscale() == ("log" if log else "linear")


def test_bad_arguments():
    with pytest.raises(InputError, match="at least one"):
        stability.plot_region()
    with pytest.raises(InputError, match="window"):
        stability.plot_region(derive.bdf(1), window=(1, 0, 0, 1))
