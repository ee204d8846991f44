"""Shows what the compiled part has drawn: a scene on matplotlib axes, or a report in a notebook."""

import html
import importlib
import json
from collections.abc import Mapping
from typing import Any, TypeVar

import numpy as np

from nncs.errors import Error

T = TypeVar("T")

POINTS_PER_PIXEL = 0.75
# With more points than this on a line, dots would only blur it.
MOST_DOTS = 160


def at_hand(native: T | None) -> T:
    if native is None:
        raise Error("this result came through a pickle, which keeps its numbers but not what pictures need")
    return native


def inline(page: str) -> str:
    """A frame keeps the page's style and script apart from the notebook's."""
    return (f'<iframe srcdoc="{html.escape(page)}" sandbox="allow-scripts" title="nncsc report" '
            'style="width: 100%; height: 720px; border: 0"></iframe>')


def _matplotlib(part: str) -> Any:
    try:
        return importlib.import_module(f"matplotlib.{part}")
    except ImportError as error:
        raise ImportError("plots need matplotlib (Debian: python3-matplotlib)", name="matplotlib") from error


def axes_or_new(ax: Any) -> Any:
    return _matplotlib("pyplot").subplots()[1] if ax is None else ax


def _stroke(look: Mapping[str, Any]) -> dict[str, Any]:
    dashes = "solid" if look["dashes"] == "none" else (0, tuple(map(float, look["dashes"].split())))
    return {"linewidth": POINTS_PER_PIXEL * look["width"], "linestyle": dashes}


def _fill(look: Mapping[str, Any]) -> dict[str, Any]:
    return {"facecolor": _matplotlib("colors").to_rgba(look["fill"], look["opacity"]),
            "edgecolor": look["stroke"], "hatch": "//" if look["hatched"] else None}


def _paint_mark(ax: Any, mark: Mapping[str, Any], height: float) -> None:
    kind, look = mark["kind"], mark["look"]
    paths = [np.array(path, np.float64).reshape(-1, 2) for path in mark["paths"] if path]
    if not paths:
        return
    collections = _matplotlib("collections")
    if kind == "merged":
        # The second copy paints over every outline but the part that lies outside all polygons.
        for face, edge, width in (("none", look["stroke"], 2 * look["width"] + 0.5),
                                  (look["fill"], look["fill"], 0.7)):
            ax.add_collection(collections.PolyCollection(
                paths, facecolors=face, edgecolors=edge, linewidths=POINTS_PER_PIXEL * width,
                alpha=look["opacity"], zorder=height), autolim=False)
    elif kind == "area":
        path = _matplotlib("path").Path
        whole = path.make_compound_path(*(path([*points, points[0]], closed=True) for points in paths))
        ax.add_artist(_matplotlib("patches").PathPatch(whole, linewidth=0, zorder=height, **_fill(look)))
    elif kind == "boxes":
        ax.add_collection(collections.PolyCollection(paths, zorder=height, **_fill(look), **_stroke(look)),
                          autolim=False)
    elif kind == "cross":
        ax.plot(*paths[0].T, "x", color=look["stroke"], markersize=8, markeredgewidth=2, zorder=height)
    else:
        for points in paths:
            marker = "." if kind == "dots" and len(points) <= MOST_DOTS else None
            ax.plot(*points.T, color=look["stroke"], marker=marker, markersize=3 * look["width"],
                    zorder=height, **_stroke(look))


def _handle(entry: Mapping[str, Any]) -> Any:
    look = entry["look"]
    if look["fill"] is None:
        return _matplotlib("lines").Line2D([], [], color=look["stroke"], label=entry["label"],
                                           **_stroke(look))
    return _matplotlib("patches").Patch(label=entry["label"], **_fill(look), **_stroke(look))


def paint(document: str, ax: Any) -> Any:
    """The document is what `scene_json` writes."""
    scene = json.loads(document)
    ax = axes_or_new(ax)
    for number, mark in enumerate(scene["marks"]):
        # In order, and below the lines that the caller may add.
        _paint_mark(ax, mark, 1 + number / len(scene["marks"]))
    left, bottom, right, top = scene["frame"]
    ax.set(xlim=(left, right), ylim=(bottom, top), xlabel=scene["x"], ylabel=scene["y"])
    if not scene["y"]:
        ax.set_yticks([])
    ax.legend(handles=[_handle(entry) for entry in scene["legend"]], fontsize="small")
    return ax
