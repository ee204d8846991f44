#pragma once

#include <span>
#include <vector>

#include "model/model.h"

namespace nncs {

/// The signs that a `Surface`'s left side less its right may have, as bits in rising order.
using Signs = std::uint8_t;

namespace sign {
inline constexpr Signs negative = 1;
inline constexpr Signs zero = 2;
inline constexpr Signs positive = 4;
inline constexpr Signs any = 7;
}  // namespace sign

/// What a condition may do.
struct Leeway {
  bool holds = false;
  bool fails = false;
  bool rises = false;  ///< From false to true.
  bool falls = false;
};

/// The events' conditions as functions of the surfaces' signs.
class Triggers {
 public:
  explicit Triggers(const Model& model);

  /// While each surface keeps to its `signs`, and moves only in the directions that its `drifts` have, if
  /// any.
  [[nodiscard]] Leeway read(std::size_t event, std::span<const Signs> signs,
                            std::span<const Signs> drifts = {}) const;
  /// Adds the neighbouring signs that no condition tells from these.
  [[nodiscard]] Signs region(std::size_t surface, Signs signs) const;
  /// The region of the least of these signs.
  [[nodiscard]] Signs first_region(std::size_t surface, Signs signs) const {
    return region(surface, signs & -signs);
  }

  std::vector<std::vector<std::size_t>> surfaces_of;  ///< Per event, those of its condition,
  std::vector<std::vector<std::size_t>> moved_by;     ///< and those that read what it sets.
  std::vector<std::size_t> moved_at_samples;

 private:
  /// A comparison holds at some signs of a surface; a connective reads earlier parts.
  struct Part {
    Op op;
    std::size_t first = 0;
    std::size_t second = 0;
    Signs holds = 0;
  };
  Part comparison(const Model& model, const Node& node);

  std::vector<std::vector<Part>> conditions_;
  std::vector<Signs> borders_;  ///< Per surface, the signs that some condition tells from zero.
};

}  // namespace nncs
