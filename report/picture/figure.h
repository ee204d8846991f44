#pragma once

#include <string>
#include <vector>

#include "report/picture/geometry.h"
#include "report/picture/legend.h"
#include "report/picture/scene.h"
#include "report/picture/ticks.h"

namespace nncs {

struct FigureFormat {
  std::string id;  ///< Begins the ids in the figure; unique within a page.
  double width = 640;
  double height = 440;  ///< Without the legend.
  bool legend = true;
  std::size_t corners = 80'000;  ///< What the polygons of one `add_union` may have in all.
  bool scene = false;            ///< Whether to keep the marks for `Figure::scene`.
};

/// An SVG figure with two axes. Marks are given in the axes' units and painted in the order they come.
class Figure {
 public:
  /// An axis with no name has no ticks.
  Figure(FigureFormat format, const Rectangle& frame, std::string x_name, std::string y_name);

  /// Convex polygons, simplified outward, with one outline around them all.
  void add_union(Role role, const std::vector<Polygon>& polygons);
  void add_area(Role role, const std::vector<Polygon>& area, const std::vector<Polyline>& border);
  /// Rectangles, each with its outline and large enough to be seen.
  void add_boxes(Role role, const std::vector<Rectangle>& boxes);
  /// With `dotted`, the points are what counts, and the lines only show their order.
  void add_lines(Role role, const std::vector<Polyline>& lines, bool dotted);
  void add_cross(Point point);

  [[nodiscard]] Legend& legend() { return legend_; }
  [[nodiscard]] double height() const;  ///< With the legend.
  [[nodiscard]] std::string svg(const std::string& title) const;
  [[nodiscard]] Scene scene() const { return {frame_, x_name_, y_name_, kept_, legend_}; }

 private:
  void keep(Scene::Mark::Kind kind, Role role, const std::vector<Polyline>& paths);
  /// In pixels with y pointing up, which keeps the sense in which polygons run.
  [[nodiscard]] Point place(Point point) const;
  [[nodiscard]] Polyline place(Polyline points) const;
  [[nodiscard]] Legend::Drawing key() const;
  [[nodiscard]] std::string axes_markup() const;
  [[nodiscard]] std::string grid_markup() const;

  FigureFormat format_;
  Rectangle frame_;
  std::string x_name_;
  std::string y_name_;
  double font_;
  std::vector<Tick> x_ticks_;
  std::vector<Tick> y_ticks_;
  Rectangle pixels_;
  std::string marks_;
  std::string crosses_;  ///< Not clipped, since a violation is often at the frame.
  std::vector<Scene::Mark> kept_;
  Legend legend_;
  int unions_ = 0;
};

}  // namespace nncs
