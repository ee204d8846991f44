#include "report/map_text.h"

#include <fmt/format.h>

#include "report/decimal.h"
#include "report/json_text.h"
#include "report/terminal.h"

namespace nncs {
namespace {

/// A box is rounded inward, so that its verdict holds for the decimals.
std::string region_json(const Model& model, const std::vector<int>& variables, const Parcel& parcel,
                        std::size_t spec) {
  const auto ends = [&](bool upper) {
    return json_array(variables.size(), [&](std::size_t v) {
      const Variable& variable = model.start_variable(variables[v]);
      const Interval side = parcel.start()[variables[v]];
      if (const std::span<const Number> choices = variable.choices_in(side); !choices.empty())
        return shortest_decimal((upper ? choices.back() : choices.front()).nearest);
      return upper ? decimal_below(std::min(side.hi, variable.hi.nearest))
                   : decimal_above(std::max(side.lo, variable.lo.nearest));
    });
  };
  return json_object({json_member("verdict", json_string(verdict_name(parcel.verdict(spec)))),
                      json_member("lo", ends(false)), json_member("hi", ends(true))});
}

}  // namespace

std::string shares_text(const Shares& shares) {
  const auto down = [](double share) {
    return std::abs(std::floor(std::max(mul_down(share, 1e4), 0.0))) / 100;
  };
  return fmt::format("{:g} % verified, {:g} % violated, {:g} % undecided", down(shares.verified),
                     down(shares.violated), std::ceil(shares.unknown * 1e4) / 100);
}

std::string map_text(const Model& model, const MapResult& map, const Timings& timings) {
  std::string text;
  for (std::size_t s = 0; s < model.specs.size(); ++s)
    text += fmt::format("{}: {}\n", model.specs[s].name, shares_text(map.shares[s]));
  if (!map.shortfall.empty())
    text += fmt::format("More than {:g} % of the starts are undecided: {}.\n", 100 * map.gap, map.shortfall);
  return text + effort_text(std::ssize(map.atlas.parcels()), map.order, timings);
}

std::string map_json(const Model& model, const MapResult& map, const Timings& timings) {
  const std::vector<int> variables = uncertain_variables(model);
  std::vector<const Parcel*> parcels;
  for (const Parcel& parcel : map.atlas.parcels()) {
    if (parcel.counts() != Truth::no) parcels.push_back(&parcel);
  }
  const auto spec = [&](std::size_t s) {
    const Shares& shares = map.shares[s];
    const auto region = [&](std::size_t i) { return region_json(model, variables, *parcels[i], s); };
    return json_object(
        {json_member("name", json_string(model.specs[s].name)),
         json_member("shares", json_object({json_member("verified", decimal_below(shares.verified)),
                                            json_member("violated", decimal_below(shares.violated)),
                                            json_member("unknown", decimal_above(shares.unknown))})),
         json_member("regions", json_rows(parcels.size(), region))});
  };
  const auto name = [&](std::size_t v) { return json_string(model.start_variable(variables[v]).name); };
  std::vector members{json_member("format", std::to_string(result_format)),
                      json_member("gap", shortest_decimal(map.gap)),
                      json_member("variables", json_array(variables.size(), name)),
                      json_member("specs", json_rows(model.specs.size(), spec)),
                      json_member("pieces", std::to_string(map.atlas.parcels().size())),
                      json_member("order", std::to_string(map.order)),
                      json_member("seconds", timings_json(timings))};
  if (!map.shortfall.empty()) members.push_back(json_member("reason", json_string(map.shortfall)));
  return json_document(members);
}

}  // namespace nncs
