#include <array>

#include "frontend/frontend.h"
#include "frontend/source/words.h"

namespace nncs {
namespace {

std::string show(const Interval& interval) {
  return concat("[", decimal_text(interval.lo), ", ", decimal_text(interval.hi), "]");
}

std::string show(const Number& number) {
  if (!number.exact) return concat("within ", show(number.bounds));
  return number.exact.den == 1 ? concat(number.exact.num) : concat(number.exact.num, "/", number.exact.den);
}

std::string show(const Instant& instant) {
  return instant.at_sample() ? concat("step ", instant.step)
                             : concat("step ", instant.step, " + ", show(instant.fraction));
}

/// What a node's `index` picks, if anything.
std::string subject_of(const Node& node, const Graph& graph, const Model& model) {
  switch (node.op) {
    case Op::constant:
      return show(graph.constants[node.index]);
    case Op::state:
      return model.states[node.index].name;
    case Op::param:
      return model.params[node.index].name;
    case Op::input:
      return model.inputs[node.index].name;
    case Op::disturbance:
      return model.disturbances[node.index].name;
    case Op::network:
      return model.networks[node.index].name;
    case Op::truth:
      return node.index == 1 ? "true" : "false";
    case Op::output:
      return concat(node.index);
    default:
      return {};
  }
}

void print_graph(std::string& text, const Graph& graph, const Model& model, std::string_view indent) {
  for (std::size_t id = 0; id < graph.nodes.size(); ++id) {
    const Node& node = graph.nodes[id];
    text += concat(indent, "%", id, " = ", name_of(node.op));
    if (const std::string subject = subject_of(node, graph, model); !subject.empty())
      text += concat(" ", subject);
    for (const NodeId arg : node.args) text += concat(" %", arg);
    if (node.origin != 0) text += concat("  // ", model.origins[node.origin].text);
    text += '\n';
  }
}

void print_variables(std::string& text, std::string_view role, const std::vector<Variable>& variables) {
  for (const Variable& variable : variables) {
    if (variable.start) {
      text += concat(role, " ", variable.name, " = %", *variable.start, "\n");
      continue;
    }
    for (const Number& choice : variable.choices)
      text += concat(&choice == variable.choices.data() ? concat(role, " ", variable.name, " in {") : "",
                     show(choice), &choice == &variable.choices.back() ? "}\n" : ", ");
    if (!variable.choices.empty()) continue;
    text += variable.uncertain
                ? concat(role, " ", variable.name, " in [", show(variable.lo), ", ", show(variable.hi), "]\n")
                : concat(role, " ", variable.name, " = ", show(variable.lo), "\n");
  }
}

void print_network(std::string& text, const Network& network, const Model& model) {
  text += concat("network ", network.name, " (", network.format, ")\n");
  for (const Layer& layer : network.layers) {
    text += concat("  dense ", layer.inputs, " -> ", layer.outputs);
    std::vector<bool> named(network.activations.size());
    for (const std::uint32_t activation : layer.activations) {
      if (!named[activation]) text += concat(" ", network.activations[activation].name);
      named[activation] = true;
    }
    text += '\n';
  }
  for (const Activation& activation : network.activations) {
    if (activation.kind != Activation::Kind::custom) continue;
    text += concat("  activation ", activation.name, "\n");
    print_graph(text, activation.graph, model, "    ");
  }
}

void print_settings(std::string& text, const Settings& settings) {
  static constexpr std::array fits{"minimax", "taylor", "bernstein"};
  const Settings usual;
  if (settings.order) text += concat("setting order = ", *settings.order, "\n");
  if (settings.symbols) text += concat("setting symbols = ", *settings.symbols, "\n");
  if (settings.tolerance) text += concat("setting tolerance = ", decimal_text(*settings.tolerance), "\n");
  if (settings.effort != usual.effort)
    text += concat("setting effort = ", decimal_text(settings.effort), "\n");
  if (!settings.split) text += "setting split = false\n";
  if (settings.fit != usual.fit)
    text += concat("setting fit = ", fits.at(static_cast<std::size_t>(settings.fit)), "\n");
}

}  // namespace

std::string print_ir(const Model& model) {
  std::string text;
  print_variables(text, "state", model.states);
  print_variables(text, "param", model.params);
  print_variables(text, "disturbance", model.disturbances);
  for (const Input& input : model.inputs)
    text += concat("input ", input.name, " = ", show(input.initial), "\n");
  for (const Network& network : model.networks) print_network(text, network, model);
  text += "graph\n";
  print_graph(text, model.graph, model, "  ");
  for (const Assumption& assumption : model.assumptions)
    text += concat("assume %", assumption.condition, "\n");
  text += concat("controller every ", show(model.period), "\n");
  for (const Input& input : model.inputs) text += concat("  ", input.name, " = %", input.next, "\n");
  text += "plant\n";
  for (std::size_t i = 0; i < model.states.size(); ++i) {
    text += concat(model.discrete ? "  next " : "  ", model.states[i].name, model.discrete ? "" : "'", " = %",
                   model.plant[i], "\n");
  }
  for (const Event& event : model.events) {
    text += concat("when %", event.condition, "\n");
    for (std::size_t i = 0; i < event.targets.size(); ++i) {
      const std::size_t row = event.targets[i];
      text += concat(
          "  ",
          row < model.states.size() ? model.states[row].name : model.inputs[row - model.start_size()].name,
          " = %", event.values[i], "\n");
    }
  }
  text += concat(model.forever ? "horizon forever, at first " : "horizon ", show(model.horizon), "\n");
  for (const Spec& spec : model.specs) {
    text += concat("spec ", spec.name,
                   spec.until                        ? concat(": %", spec.until->before, " until %")
                   : spec.lasting                    ? ": eventually always %"
                   : spec.kind == Spec::Kind::always ? ": always %"
                                                     : ": eventually %",
                   spec.condition, " from ", show(spec.from), " to ",
                   spec.endless ? "forever" : show(spec.to), spec.samples_only ? " at samples\n" : "\n");
  }
  for (const Observable& observable : model.observables)
    text += concat("observe ", observable.name, " = %", observable.node, "\n");
  print_settings(text, model.settings);
  return text;
}

}  // namespace nncs
