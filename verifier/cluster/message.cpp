#include "verifier/cluster/message.h"

#include <cereal/archives/binary.hpp>
#include <cereal/types/string.hpp>
#include <cereal/types/variant.hpp>
#include <sstream>

#include "verifier/checkpoint/fields.h"

namespace nncs {

NNCS_FIELDS(Doubt, cause, time, node, shortfall)
NNCS_FIELDS(AimReport, proved, margin, counterexample)
NNCS_FIELDS(PieceReport, piece, aims, next, scout, tube, work, stopped, share)

namespace message {

NNCS_FIELDS(Ready, version, identity, threads)
NNCS_FIELDS(Task, index, piece)
NNCS_FIELDS(Outcome, index, report)
NNCS_FIELDS(Failure, what, bad_input)

template <class Archive, class Empty>
  requires std::is_empty_v<Empty>
void serialize(Archive& /*archive*/, Empty& /*value*/) {}

}  // namespace message

std::string pack(const Message& message) {
  std::ostringstream stream;
  cereal::BinaryOutputArchive archive(stream);
  archive(message);
  return std::move(stream).str();
}

Message unpack(std::string bytes) {
  std::istringstream stream(std::move(bytes));
  cereal::BinaryInputArchive archive(stream);
  Message message;
  archive(message);
  return message;
}

}  // namespace nncs
