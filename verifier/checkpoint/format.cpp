#include "verifier/checkpoint/format.h"

#include <algorithm>
#include <boost/crc.hpp>
#include <boost/endian/conversion.hpp>
#include <sstream>

#include "model/error.h"
#include "verifier/checkpoint/fields.h"

namespace nncs {
namespace {

/// An archive that also knows the digests of the graph's nodes.
template <class Archive>
struct WithNodes : Archive {
  template <class... Arguments>
  explicit WithNodes(const std::vector<Digest>& digests, Arguments&&... arguments)
      : Archive(std::forward<Arguments>(arguments)...), nodes(digests) {}
  const std::vector<Digest>& nodes;
};
using OutputArchive = cereal::PortableBinaryOutputArchive;
using InputArchive = cereal::PortableBinaryInputArchive;

}  // namespace

NNCS_FIELDS(SavedRun, allowance, out_of_effort, ledger)

static void save(OutputArchive& archive, const Doubt& doubt) {
  const auto& [cause, time, node, shortfall] = doubt;
  std::optional<Digest> expression;
  if (node != no_node) expression = static_cast<WithNodes<OutputArchive>&>(archive).nodes.at(node);
  archive(cause, time, expression, shortfall);
}

static void load(InputArchive& archive, Doubt& doubt) {
  auto& [cause, time, node, shortfall] = doubt;
  std::optional<Digest> expression;
  archive(cause, time, expression, shortfall);
  const std::vector<Digest>& nodes = static_cast<WithNodes<CheckpointReader>&>(archive).nodes;
  const auto found = expression ? std::ranges::find(nodes, *expression) : nodes.end();
  node = found == nodes.end() ? no_node : static_cast<NodeId>(found - nodes.begin());
}

namespace {

constexpr std::string_view magic = "NNCSCKPT";
constexpr std::size_t header_size = magic.size() + 8;

std::uint32_t checksum_of(std::string_view bytes) {
  boost::crc_32_type crc;
  crc.process_bytes(bytes.data(), bytes.size());
  return crc.checksum();
}

std::string word_bytes(std::uint32_t word) {
  std::array<unsigned char, 4> bytes{};
  boost::endian::store_little_u32(bytes.data(), word);
  return {bytes.begin(), bytes.end()};
}

[[noreturn]] void refuse_as_damaged() { throw InputError("is damaged"); }

/// Checks the header, and returns the format and what follows the header.
std::pair<std::uint32_t, std::string> read_body(std::istream& file) {
  std::array<unsigned char, header_size> header{};
  file.read(reinterpret_cast<char*>(header.data()), header.size());
  if (!std::equal(magic.begin(), magic.end(), header.begin())) throw InputError("is no checkpoint");
  if (!file) refuse_as_damaged();
  const std::uint32_t format = boost::endian::load_little_u32(&header[magic.size()]);
  if (format == 0) refuse_as_damaged();
  if (format > checkpoint_format) {
    throw InputError("has format " + std::to_string(format) + ", but this release reads formats up to " +
                     std::to_string(checkpoint_format));
  }
  std::ostringstream body;
  body << file.rdbuf();
  if (checksum_of(body.view()) != boost::endian::load_little_u32(&header[magic.size() + 4]))
    refuse_as_damaged();
  return {format, std::move(body).str()};
}

void require_same(const Identity& saved, const Identity& own) {
  if (saved.model != own.model) throw InputError("belongs to another spec, or to other constants or weights");
  const Method& method = saved.method;
  if (method.full != own.method.full)
    throw InputError(method.full ? "was made with --full" : "was made without --full");
  if (method.split != own.method.split)
    throw InputError(method.split ? "was made with splitting"
                                  : "was made with --no-split or 'split = false'");
  if (method.order != own.method.order) {
    throw InputError(method.order ? "was made with order " + std::to_string(*method.order)
                                  : "was made with automatic orders");
  }
  if (method != own.method)
    throw InputError("was made with other settings of 'symbols', 'tolerance' or 'fit'");
}

/// Whether all that the analysis and its outputs use as a size or an index is in range.
bool fits_model(const Ledger& ledger, const Model& model) {
  const auto is_precision = [](const Precision& precision) {
    const auto [order, level, cover] = precision;
    return order >= 1 && order <= max_order && level >= 0 && level <= max_level && cover >= 0 &&
           cover <= max_cover;
  };
  const auto is_slab = [&](const Slab& slab) {
    return slab.entry < model.start_size() && slab.weights.size() == model.start_size();
  };
  const auto is_piece = [&](const Piece& piece) {
    return piece.start.size() == model.start_size() && piece.aims.size() == model.specs.size() + 1 &&
           is_precision(piece.hints.precision) && std::ranges::all_of(piece.slabs, is_slab);
  };
  const auto is_entry = [&](const Ledger::Entry& entry) {
    return is_piece(entry.piece) && std::ranges::all_of(entry.next, is_piece);
  };
  const auto is_leaf = [&](const Leaf& leaf) {
    return leaf.start.size() == model.start_size() && is_precision({leaf.order, leaf.level, leaf.cover}) &&
           std::ranges::all_of(leaf.slabs, is_slab);
  };
  const auto is_scenario = [&](const Scenario& scenario) {
    return scenario.start.size() == model.start_size() && scenario.segments >= 1 &&
           std::ssize(scenario.disturbances) ==
               model.periods() * scenario.segments * std::ssize(model.disturbances) &&
           (scenario.readings.empty() ||
            std::ssize(scenario.readings) == model.periods() * std::ssize(model.disturbances));
  };
  const auto is_tally = [&](const SpecTally& tally) {
    return (!tally.given_up || tally.given_up_on.size() == model.start_size()) &&
           (!tally.counterexample || is_scenario(tally.counterexample->scenario));
  };
  return (!ledger.scout || is_piece(*ledger.scout)) &&
         is_precision(ledger.scouted_with.value_or(Precision{})) &&
         ledger.specs.size() == model.specs.size() && std::ranges::all_of(ledger.specs, is_tally) &&
         std::ranges::all_of(ledger.wave, is_entry) && std::ranges::all_of(ledger.waiting, is_piece) &&
         std::ranges::all_of(ledger.leaves, is_leaf) && std::ssize(ledger.leaves) == ledger.finished &&
         ledger.finished + std::ssize(ledger.unfinished()) > 0;
}

}  // namespace

CheckpointFormat::CheckpointFormat(const Problem& problem, const AnalysisOptions& options)
    : model_(problem.model),
      identity_(identity_of(model_, options)),
      nodes_(node_digests(problem.series.graph, model_)) {}

std::string CheckpointFormat::encode(const SavedRun& run) const {
  std::ostringstream body;
  WithNodes<OutputArchive>(nodes_, body, OutputArchive::Options::LittleEndian())(identity_, run);
  return (std::string(magic) + word_bytes(checkpoint_format) + word_bytes(checksum_of(body.view())))
      .append(body.view());
}

std::optional<SavedRun> CheckpointFormat::decode(std::istream& file) const {
  auto [format, bytes] = read_body(file);
  std::istringstream body(std::move(bytes));
  SavedRun run;
  bool superseded = false;
  try {
    WithNodes<CheckpointReader> archive(nodes_, body);
    archive.format = format;
    Identity saved;
    archive(saved);
    if (format == 1 && saved.model == digest_without_times(model_)) saved.model = identity_.model;
    superseded = format == 1 && saved.model != identity_.model && saved.model == first_release_digest(model_);
    if (superseded) saved.model = identity_.model;
    require_same(saved, identity_);
    archive(run);
    // A first search for slabs may start the pieces afresh, and nothing that they have proved is to be lost.
    if (format == 1) run.ledger.slanted = true;
  } catch (const cereal::Exception&) {
    refuse_as_damaged();
  } catch (const std::length_error&) {
    refuse_as_damaged();
  }
  if (body.peek() != std::istream::traits_type::eof() || !fits_model(run.ledger, model_)) refuse_as_damaged();
  if (superseded) return std::nullopt;
  return run;
}

}  // namespace nncs
