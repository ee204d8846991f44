#pragma once

#include <optional>
#include <vector>

#include "frontend/lower/workspace.h"

namespace nncs {

/// Sets `Input::next` of the inputs declared so far, and says of each whether any statement sets it.
std::vector<bool> lower_controller(const syntax::Controller& controller, Workspace& workspace);

struct Assignment {
  NodeId leaf;
  NodeId value;
};

/// The inputs and states that an event changes.
std::vector<Assignment> lower_reset(const syntax::Event& event, Workspace& workspace);

/// What the plant makes of one state.
struct Equation {
  std::optional<NodeId> value;  ///< Absent if some path through the plant gives none.
  std::optional<Range> place;   ///< Of an equation for the state, if there is any.
};

/// Sets `Model::discrete`, and gives the equation of each state declared so far.
std::vector<Equation> lower_plant(const syntax::Plant& plant, Workspace& workspace);

}  // namespace nncs
