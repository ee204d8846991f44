#include "frontend/lower/lower.h"

#include <algorithm>
#include <unordered_map>
#include <utility>

#include "frontend/limits.h"
#include "frontend/lower/definitions.h"
#include "frontend/lower/events.h"
#include "frontend/lower/finish.h"
#include "frontend/lower/networks.h"
#include "frontend/lower/settings.h"
#include "frontend/lower/specs.h"
#include "frontend/lower/statements.h"
#include "frontend/lower/variables.h"
#include "frontend/network/domain.h"

namespace nncs {
namespace {

/// Takes the declarations in order, then checks what only the whole program can tell.
class Lowering {
 public:
  Lowering(const syntax::Program& program, NetworkSources& sources, Corrections& corrections,
           Diagnostics& diagnostics)
      : program_(program),
        sources_(sources),
        diagnostics_(diagnostics),
        workspace_(corrections, diagnostics),
        model_(workspace_.model),
        settings_(workspace_),
        start_{&program.sources.front()} {}

  Model run() {
    workspace_.builder.site = start_;
    for (const syntax::Declaration& declaration : program_.declarations) {
      std::visit([&](const auto& written) { foresee(written); }, declaration);
    }
    for (const syntax::Declaration& declaration : program_.declarations) {
      diagnostics_.attempt([&] { std::visit([&](const auto& written) { take(written); }, declaration); });
    }
    check_replacements();
    diagnostics_.attempt([&] { collect_equations(); });
    diagnostics_.attempt([&] { place_in_time(); });
    sources_.pending_inputs = workspace_.evaluator.pending_inputs();
    if (diagnostics_.failed()) return {};
    warn_of_unused();
    if (!diagnostics_.attempt([&] { finish_graph(workspace_); })) return {};
    model_.path = start_.source->name;
    model_.source = start_.source->text;
    model_.imports = program_.imports;
    return std::move(model_);
  }

 private:
  template <class Written>
  void foresee(const Written& written) {
    constexpr std::string_view reason = "it is declared further down, and names are declared before use";
    if constexpr (std::is_same_v<Written, syntax::Let>) {
      for (const Range& name : written.binding.names) workspace_.globals.remember(name, reason);
    } else if constexpr (requires { written.name; } && !std::is_same_v<Written, syntax::Spec>) {
      workspace_.globals.remember(written.name, reason);
    }
  }

  /// Rejects the second of a declaration that a spec has only one of.
  static void claim(std::optional<Range>& first, const Range& head) {
    if (first)
      reject(head, concat("a spec has only one ", quote(head.text())), {}, {{*first, "the first is here"}});
    first = head;
  }

  NodeId positive(const syntax::Expression& expression, std::string_view subject) {
    const NodeId value = workspace_.evaluator.constant(expression, subject);
    if (workspace_.builder.number_of(value).bounds.lo <= 0)
      reject(expression.range, concat(subject, " must be positive"));
    return value;
  }

  static void take(const syntax::Import& /*import*/) {}
  void take(const syntax::Function& function) { define(function, workspace_); }
  void take(const syntax::Variable& variable) { define(variable, workspace_); }
  void take(const syntax::Let& let) { define(let, workspace_); }
  void take(const syntax::Assumption& assumption) { define(assumption, workspace_); }

  void take(const syntax::Constant& constant) {
    const syntax::Expression* value = nullptr;
    for (const syntax::Constant& replacement : program_.replacements) {
      if (replacement.name.text() == constant.name.text() && !constant.name.source->library)
        value = &replacement.value;
    }
    define(constant, value, workspace_);
  }

  void take(const syntax::NetworkFile& file) {
    add_network(file, [&] {
      std::vector<std::filesystem::path> folders{std::filesystem::path(file.path.source->name).parent_path()};
      if (file.path.source != start_.source)
        folders.push_back(std::filesystem::path(start_.source->name).parent_path());
      folders.insert(folders.end(), sources_.folders.begin(), sources_.folders.end());
      for (std::filesystem::path& folder : folders) folder = sources_.base / folder;
      return lower_network(file, folders, sources_, workspace_);
    });
  }

  void take(const syntax::InlineNetwork& network) {
    add_network({network.name, network.name}, [&] { return lower_network(network, workspace_); });
  }

  [[nodiscard]] const SuppliedNetwork* supplied_for(const Range& name) const {
    if (sources_.supplied == nullptr) return nullptr;
    const auto found = sources_.supplied->find(name.text());
    return found == sources_.supplied->end() ? nullptr : &found->second;
  }

  /// `read` gives the network unless another is supplied, to which the clauses of `declaration` then apply.
  template <class Read>
  void add_network(const syntax::NetworkFile& declaration, const Read& read) {
    const Range& name = declaration.name;
    if (++networks_ > limits::networks) {
      diagnostics_.fatal({name, concat("a spec may have at most ", limits::networks, " networks")});
    }
    const SuppliedNetwork* supplied = supplied_for(name);
    Symbol symbol{Symbol::Kind::network, name, {}, static_cast<std::uint32_t>(model_.networks.size())};
    symbol.pending = supplied != nullptr && std::holds_alternative<PendingNetwork>(*supplied);
    symbol.broken = !diagnostics_.attempt([&] {
      if (symbol.pending) {
        diagnostics_.postpone();
        check_clauses(declaration, workspace_);
        return;
      }
      Network& network = model_.networks.emplace_back(
          supplied != nullptr ? lower_network(declaration, *supplied, sources_, workspace_) : read());
      network.name = name.text();
      symbol.inputs = network.inputs();
      symbol.outputs = network.outputs();
      symbol.partial = may_be_undefined(network) && workspace_.corrections.apply();
    });
    workspace_.globals.declare(std::move(symbol));
  }

  void take(const syntax::Controller& controller) {
    claim(controller_, controller.head);
    diagnostics_.attempt([&] { period_ = positive(controller.period, "the period"); });
    is_set_ = lower_controller(controller, workspace_);
  }

  void take(const syntax::Plant& plant) {
    claim(plant_, plant.head);
    equations_ = lower_plant(plant, workspace_);
  }

  void take(const syntax::Event& event) {
    if (!first_event_) first_event_ = event.head;
    lower_event(event, workspace_);
  }

  void take(const syntax::Horizon& horizon) {
    claim(horizon_, horizon.head);
    horizon_ = horizon.length.range;
    in_steps_ = horizon.unit.has_value();
    if (horizon.unit && horizon.unit->text() != "steps" && horizon.unit->text() != "step") {
      reject(*horizon.unit, concat("expected 'steps' or ';', found ", quote(horizon.unit->text())),
             "write 'horizon 50 steps;', or a time without a unit: 'horizon 10;'");
    }
    model_.forever =
        horizon.length.is_name("forever") && workspace_.globals.find("forever", {}, false) == nullptr;
    if (model_.forever && horizon.unit) reject(*horizon.unit, "'horizon forever' takes no unit");
    if (!model_.forever) length_ = positive(horizon.length, "the horizon");
  }

  void take(const syntax::Spec& spec) {
    if (const auto [first, is_new] = spec_names_.try_emplace(spec.name.text(), spec.name); !is_new) {
      diagnostics_.error({spec.name,
                          concat("two specs are named ", quote(spec.name.text())),
                          {},
                          {{first->second, "the first is here"}}});
    }
    specs_.push_back(lower_spec(spec, workspace_));
  }

  void take(const syntax::Settings& settings) {
    for (const syntax::Field& field : settings.fields) diagnostics_.attempt([&] { settings_.read(field); });
  }

  void check_replacements() {
    if (program_.replacements.empty()) return;
    std::vector<std::string_view> constants;
    for (const Symbol& symbol : workspace_.globals.symbols()) {
      if (symbol.kind == Symbol::Kind::constant && !symbol.viewpoint.library)
        constants.push_back(symbol.name.text());
    }
    for (const syntax::Constant& replacement : program_.replacements) {
      const std::string_view name = replacement.name.text();
      if (std::ranges::find(constants, name) != constants.end()) continue;
      const Symbol* other = workspace_.globals.find(name, {}, false);
      diagnostics_.error({replacement.name, concat("the spec declares no constant ", quote(name)),
                          other != nullptr && !other->viewpoint.library
                              ? concat("it is ", other->description(), ", and --set replaces only a 'const'")
                              : did_you_mean(name, constants)});
    }
  }

  void collect_equations() {
    if (model_.states.empty()) reject(start_, "the spec declares no state", "add one: 'state x in [0, 1];'");
    if (!plant_) reject(start_, "the spec has no plant", "add one: \"plant { x' = ...; }\"");
    if (model_.discrete && first_event_) {
      diagnostics_.error(
          {*first_event_, "'when' needs a continuous plant", "a discrete plant jumps with 'if' or 'cases'"});
    }
    const std::size_t above_plant = equations_.size();
    equations_.resize(model_.states.size());
    // After another error, an equation that is there but incomplete is most likely part of it.
    const bool failed_before = diagnostics_.failed();
    for (const Symbol& state : workspace_.globals.symbols()) {
      if (state.kind != Symbol::Kind::state) continue;
      // One error tells of a whole vector.
      const std::span all = std::span(equations_).subspan(state.index, state.value.size());
      const auto lacking =
          std::ranges::find_if(all, [](const Equation& equation) { return !equation.value; });
      for (const Equation& equation : all) model_.plant.push_back(equation.value.value_or(0));
      if (lacking == all.end() || state.broken) continue;
      const std::string name = state.entry_name(lacking - all.begin());
      if (!lacking->place) {
        diagnostics_.error(
            {state.name, concat("the plant has no equation for ", quote(name)),
             state.index >= above_plant ? "declare the state above the plant"
             : model_.discrete
                 ? concat("add 'next ", name, " = ...;', or make it a 'param' if it never changes")
                 : concat("add \"", name, "' = ...;\", or make it a 'param' if it never changes")});
      } else if (!failed_before) {
        diagnostics_.error({*lacking->place, concat(quote(name), " has an equation in some cases only"),
                            "give it one in every arm, and end the 'cases' with 'otherwise'"});
      }
    }
  }

  /// It passes every time that a spec names. Without samples, periods are only the analysis's way to cut
  /// time.
  void plan_first_stretch(bool has_samples) {
    GraphBuilder& builder = workspace_.builder;
    builder.site = *horizon_;
    for (const NodeId equation : model_.plant) {
      if (!has_samples && !diagnostics_.failed() && (builder.traits(equation) & trait::step) != 0)
        reject(*plant_, "with no controller and no horizon there is no 'step'", "read 't' instead");
    }
    for (const NodeId root : model_.event_roots()) {
      if (!has_samples && !diagnostics_.failed() && (builder.traits(root) & trait::step) != 0)
        reject(*horizon_, "with no controller and no horizon there is no 'step' for a 'when' to read",
               "read 't' instead");
    }
    if (!period_) period_ = builder.whole(1);
    double periods = limits::first_stretch;
    for (const PendingSpec& pending : specs_) {
      for (const WrittenTime& time : {pending.from, pending.to}) {
        if (!time.value) continue;
        const double needed =
            builder.number_of(*time.value).nearest / builder.number_of(*period_).nearest + 2;
        if (needed > limits::periods)
          reject(time.range, concat("this time is past the limit of ", limits::periods, " periods"));
        periods = std::max(periods, needed);
      }
    }
    length_ = builder.whole(static_cast<std::int64_t>(periods));
    in_steps_ = true;
  }

  void place_in_time() {
    if (!horizon_) reject(start_, "the spec has no horizon", "add one: 'horizon 50 steps;' or 'horizon 10;'");
    if ((!length_ && !model_.forever) || !plant_ || (controller_ && !period_)) return;
    const bool has_samples = controller_ || model_.discrete;
    if (model_.forever) plan_first_stretch(has_samples);
    Timeline timeline(workspace_.builder, period_, *horizon_, *length_, in_steps_, model_.discrete);
    model_.period = timeline.period();
    model_.horizon = timeline.horizon();
    for (PendingSpec& pending : specs_) {
      diagnostics_.attempt([&] {
        check_endlessness(pending, model_.forever, has_samples, workspace_.builder);
        timeline.place_window(pending.spec, pending.window, pending.from, pending.to);
      });
      pending.spec.endless = model_.forever && !pending.to.value;
      if (pending.spec.endless) pending.spec.latest = {};
      if (!diagnostics_.failed()) complete_until(pending.spec, workspace_.builder);
      model_.specs.push_back(std::move(pending.spec));
    }
  }

  void warn_of_unused() {
    is_set_.resize(model_.inputs.size());
    for (const Event& event : model_.events) {
      for (const NodeId target : event.targets) {
        const Node& leaf = workspace_.builder.node(target);
        if (leaf.op == Op::input) is_set_[leaf.index] = true;
      }
    }
    for (const Symbol& symbol : workspace_.globals.symbols()) {
      for (std::size_t i = 0; symbol.kind == Symbol::Kind::input && i < symbol.value.size(); ++i) {
        if (is_set_[symbol.index + i]) continue;
        const Input& input = model_.inputs[symbol.index + i];
        diagnostics_.warning(
            {symbol.name, concat("the input ", quote(input.name), " is never set, so it stays ",
                                 decimal_text(input.initial.nearest))});
        break;
      }
      if (symbol.used) continue;
      if (symbol.kind == Symbol::Kind::state) {
        diagnostics_.warning({symbol.name, concat("the state ", quote(symbol.name.text()),
                                                  " is never used outside its own equation")});
      } else if (symbol.kind == Symbol::Kind::param || symbol.kind == Symbol::Kind::disturbance ||
                 symbol.kind == Symbol::Kind::network) {
        diagnostics_.warning({symbol.name, concat("the ", symbol.description().substr(2), " ",
                                                  quote(symbol.name.text()), " is never used")});
      }
    }
    if (model_.specs.empty()) {
      diagnostics_.warning({start_, "there is no 'spec', so there is nothing to prove",
                            "add one: 'spec safe: always x <= 1;'"});
    }
  }

  const syntax::Program& program_;
  NetworkSources& sources_;
  Diagnostics& diagnostics_;
  Workspace workspace_;
  Model& model_;
  SettingsReader settings_;
  Range start_;  ///< Where what is missing from the spec is reported.

  std::optional<Range> controller_;
  std::optional<NodeId> period_;
  std::vector<bool> is_set_;  ///< Per input.
  std::optional<Range> plant_;
  std::optional<Range> first_event_;
  std::vector<Equation> equations_;
  std::optional<Range> horizon_;
  std::optional<NodeId> length_;
  bool in_steps_ = false;
  std::size_t networks_ = 0;
  std::unordered_map<std::string_view, Range> spec_names_;
  std::vector<PendingSpec> specs_;
};

}  // namespace

Model lower(const syntax::Program& program, NetworkSources& sources, Corrections& corrections,
            Diagnostics& diagnostics) {
  return Lowering(program, sources, corrections, diagnostics).run();
}

Model lower_or_refuse(const syntax::Program& program, NetworkSources& sources, Corrections& corrections,
                      Diagnostics& diagnostics, bool colour) {
  Model model;
  try {
    model = lower(program, sources, corrections, diagnostics);
  } catch (const Abandonment&) {
    diagnostics.refuse(colour);
  }
  if (diagnostics.has_errors()) diagnostics.refuse(colour);
  return model;
}

}  // namespace nncs
