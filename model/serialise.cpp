#include "model/serialise.h"

#include <cereal/archives/binary.hpp>
#include <cereal/types/optional.hpp>
#include <cereal/types/string.hpp>
#include <cereal/types/vector.hpp>
#include <sstream>

#include "model/fields.h"

namespace nncs {

NNCS_FIELDS(Ratio, num, den)
NNCS_FIELDS(Number, bounds, nearest, exact)
NNCS_FIELDS(Node, op, index, args, origin)
NNCS_FIELDS(Graph, nodes, constants)
NNCS_FIELDS(Activation, kind, name, graph)
NNCS_FIELDS(Layer, inputs, outputs, weights, bias, weight_radius, bias_radius, activations, radii)
NNCS_FIELDS(WholeInput, index, bits, is_signed)
NNCS_FIELDS(Readout, kind, first, count)
NNCS_FIELDS(Network, name, path, format, sha256, activations, layers, data_files, whole_inputs, readouts,
            float32_limit)
NNCS_FIELDS(Variable, name, lo, hi, uncertain, choices, start)
NNCS_FIELDS(Input, name, initial, next)
NNCS_FIELDS(Instant, step, fraction, time)
NNCS_FIELDS(Until, before, waiting)
NNCS_FIELDS(Assumption, condition, origin)
NNCS_FIELDS(Event, condition, targets, values, origin)
NNCS_FIELDS(Surface, left, right, leaves, slopes)
NNCS_FIELDS(Spec, name, text, kind, condition, from, to, samples_only, earliest, latest, until, endless,
            lasting)
NNCS_FIELDS(Observable, name, node)
NNCS_FIELDS(Settings, order, symbols, tolerance, effort, split, fit)
NNCS_FIELDS(Origin, place, text)
NNCS_FIELDS(Model, path, source, imports, graph, origins, states, params, disturbances, inputs, networks,
            assumptions, discrete, plant, events, surfaces, switches, period, horizon, forever, specs,
            observables, settings, uncorrected, written_out)

std::string serialise(const Model& model) {
  std::ostringstream stream;
  cereal::BinaryOutputArchive archive(stream);
  archive(model);
  return std::move(stream).str();
}

Model deserialise(std::string_view bytes) {
  std::istringstream stream{std::string(bytes)};
  cereal::BinaryInputArchive archive(stream);
  Model model;
  archive(model);
  return model;
}

}  // namespace nncs
