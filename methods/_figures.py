"""The look that all plots share. matplotlib is imported on use."""

from typing import Any

# Okabe and Ito's palette, which readers with any common colour blindness can tell apart.
_COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000")
_DASHES = ("-", "--", "-.")


def axes_or_new(ax: Any, size: tuple[float, float] = (6.0, 4.4)) -> Any:
    """Return the user's axes, or those of a new figure."""
    if ax is not None:
        return ax
    import matplotlib.pyplot as plt

    return plt.subplots(figsize=size, layout="constrained")[1]


def line_style(index: int) -> dict[str, Any]:
    """Return the colour and dashes of the curve of method number `index`."""
    turn, place = divmod(index, len(_COLOURS))
    return {"color": _COLOURS[place], "linestyle": _DASHES[turn % len(_DASHES)], "linewidth": 1.5}


def label_of(method: Any, index: int = 0) -> str:
    """Return a method's name as literal text for a legend or a title."""
    return str(getattr(method, "name", None) or f"method {index + 1}").replace("$", r"\$")


def finish(ax: Any, x_label: str, y_label: str, *, legend: bool = True) -> Any:
    """Label the axes, add a light grid and a legend, and return them."""
    ax.set(xlabel=x_label, ylabel=y_label)
    ax.grid(visible=True, color="0.9", linewidth=0.6)
    ax.set_axisbelow(True)
    if legend and ax.get_legend_handles_labels()[0]:
        ax.legend(fontsize="small", framealpha=0.9)
    return ax
