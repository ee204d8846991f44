"""Plots and reports."""

import html
import importlib
from typing import Any

import numpy as np
import pytest

import nncs
from python_support import EXAMPLES, LOOP, gain, nncsc


def new_axes() -> Any:
    return importlib.import_module("matplotlib.figure").Figure().subplots()


def labels(ax: Any) -> list[str]:
    return [text.get_text() for text in ax.get_legend().get_texts()]


def test_the_plotted_enclosure_holds_the_trajectories() -> None:
    spec, ax = nncs.load(EXAMPLES / "robot.nncs"), new_axes()
    assert spec.verify(full=True).plot("x", "y", ax) is ax
    assert (ax.get_xlabel(), ax.get_ylabel()) == ("x", "y")
    assert {"Enclosure", "Initial set"} <= set(labels(ax))
    simulation = spec.simulate(count=1)
    points = np.column_stack([simulation["x"].ravel(), simulation["y"].ravel()])
    assert np.any([path.contains_points(points) for path in ax.collections[0].get_paths()], axis=0).all()
    importlib.import_module("matplotlib.backends.backend_agg").FigureCanvasAgg(ax.figure).draw()
    assert len(simulation.plot("t", "x", new_axes()).lines) == 1


def test_a_plot_shows_the_networks_of_its_own_call() -> None:
    spec = nncs.compile(LOOP)
    broken = spec.verify({"policy": gain(1)})
    spec.verify({"policy": gain(-1)})
    ax = broken.plot("t", "x", new_axes())
    assert "Counterexample to small" in labels(ax) and max(line.get_ydata().max() for line in ax.lines) > 8
    with pytest.raises(nncs.InputError, match="no axis `z`"):
        broken.plot("t", "z", ax)


def test_maps_and_limits_are_drawn() -> None:
    found = nncs.load(EXAMPLES / "attraction.nncs").map(gap=0.4)
    regions = next(iter(found.specs.values())).regions
    ax = found.plot("x", "y", new_axes())
    assert sum(len(drawn.get_paths()) for drawn in ax.collections) == len(regions)
    assert found.plot(ax=new_axes()).get_xlabel() == "x" and "Map of the starts" in str(found._repr_html_())
    limit = nncs.compile(LOOP).limit("top", 1, 4, {"policy": gain(-0.5)})
    assert "Enclosure" in labels(limit.plot("t", "x", new_axes())) and "<iframe" in limit._repr_html_()


def test_a_notebook_shows_the_report_of_the_command() -> None:
    path = EXAMPLES / "tanks.nncs"
    result = nncs.load(path).verify()
    assert result.report() == nncsc("run", path, "--report=-")
    assert f'srcdoc="{html.escape(result.report())}"' in str(result._repr_html_())
