#include "frontend/graph/network_call.h"

#include <algorithm>
#include <string>

namespace nncs {
namespace {

/// A Boolean is true unless it is zero. An integer is cut towards zero, and stops at the ends of its type.
NodeId converted(GraphBuilder& builder, NodeId x, const WholeInput& input) {
  const NodeId zero = builder.whole(0);
  if (input.bits == 1) return builder.select(builder.compare(Op::equal, x, zero), zero, builder.whole(1));
  const std::uint64_t greatest =
      UINT64_MAX >> static_cast<unsigned>(64 - input.bits + (input.is_signed ? 1 : 0));
  const auto whole_part = [&](NodeId size, std::uint64_t most) {
    return builder.floor(
        builder.apply(Op::min, builder.apply(Op::max, size, zero), builder.decimal(std::to_string(most))));
  };
  const NodeId above = whole_part(x, greatest);
  return input.is_signed ? builder.apply(Op::sub, above, whole_part(builder.apply(Op::neg, x), greatest + 1))
                         : above;
}

NodeId read_out(GraphBuilder& builder, const std::vector<NodeId>& outputs, const Readout& readout) {
  if (readout.kind == Readout::Kind::value) return outputs[readout.first];
  std::vector<NodeId> scores(outputs.begin() + readout.first,
                             outputs.begin() + readout.first + readout.count);
  if (readout.kind == Readout::Kind::first_largest) return builder.argmax(scores);
  std::ranges::reverse(scores);
  return builder.apply(Op::sub, builder.whole(readout.count - 1), builder.argmax(scores));
}

}  // namespace

std::vector<NodeId> call_network(GraphBuilder& builder, std::uint32_t network, std::vector<NodeId> arguments,
                                 bool partial) {
  for (const WholeInput& input : builder.network(network).whole_inputs)
    arguments[input.index] = converted(builder, arguments[input.index], input);
  // In float32 any network may overflow.
  std::vector<NodeId> outputs =
      builder.run_network(network, std::move(arguments), builder.network(network).outputs(),
                          partial || builder.network(network).is_float32());
  std::vector<NodeId> results;
  for (const Readout& readout : builder.network(network).readouts)
    results.push_back(read_out(builder, outputs, readout));
  return results.empty() ? outputs : results;
}

}  // namespace nncs
