#pragma once

#include <cstdint>
#include <string>
#include <vector>

namespace nncs {

/// What a mark stands for, which fixes its look. The colours are Okabe and Ito's, and no two roles differ
/// by hue alone.
enum class Role : std::uint8_t {
  reach,
  undecided,
  last_set,
  initial,
  simulation,
  goal,
  goal_shadow,  ///< The projection of a goal that bounds other variables too.
  unsafe,
  unsafe_shadow,
  counterexample,
  refuted,
  invariant
};

struct Look {
  const char* fill;  ///< Null for a line.
  double fill_opacity;
  const char* stroke;
  double stroke_width;
  const char* dashes = "none";
  bool hatched = false;
};

const Look& look_of(Role role);

/// The attributes of a line in that role.
std::string stroke_attributes(Role role);
/// The definition of the hatching, for the SVG element whose ids begin with `id`.
std::string hatch_definition(const std::string& id);
/// A path filled in that role.
std::string filled_path(Role role, const std::string& path, const std::string& id);
/// The mark of a violation.
std::string cross_mark(double x, double y);
/// The start tag of an SVG element, its title and its background.
std::string open_svg(double width, double height, const std::string& title);

class Legend {
 public:
  struct Entry {
    Role role;
    std::string label;
    bool operator==(const Entry&) const = default;
  };

  /// An entry that is there already is not repeated.
  void add(Role role, const std::string& label);
  void add(const Legend& other);
  [[nodiscard]] const std::vector<Entry>& entries() const { return entries_; }

  struct Drawing {
    std::string markup;
    double height = 0;
  };
  /// In rows from (`left`, `top`), each at most `width` long.
  [[nodiscard]] Drawing draw(double left, double top, double width, const std::string& id) const;
  /// As an SVG element of its own.
  [[nodiscard]] std::string svg(double width, const std::string& id) const;

 private:
  std::vector<Entry> entries_;
};

}  // namespace nncs
