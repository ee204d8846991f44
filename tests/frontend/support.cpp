#include "tests/frontend/support.h"

#include <cmath>
#include <cstdlib>
#include <fstream>

#include "model/error.h"
#include "tests/frontend/model_contract.h"

namespace nncs::frontend_test {

Loaded load(const std::string& text, const LoadOptions& options) {
  Loaded loaded = load_spec_text(text, "spec.nncs", options);
  model_contract::check(loaded.model);
  return loaded;
}

std::string errors_of(const std::string& text, const LoadOptions& options) {
  try {
    load(text, options);
    return {};
  } catch (const InputError& error) {
    return error.what();
  }
}

std::string with_expression(const std::string& expression, const std::string& declarations) {
  return "state x in [0, 1]; state y in [0, 1];" + declarations + "\nplant { next x = " + expression +
         "; next y = y; } horizon 1;";
}

double value_at(const Graph& graph, NodeId id, const Point& point) {
  const Node& node = graph.nodes.at(id);
  const auto arg = [&](std::size_t i) { return value_at(graph, node.args.at(i), point); };
  // clang-format off
  switch (node.op) {
    case Op::constant: return graph.constants.at(node.index).nearest;
    case Op::state: return point.states.at(node.index);
    case Op::input: return point.inputs.at(node.index);
    case Op::step: return point.step;
    case Op::argument: return point.argument;
    case Op::add: return arg(0) + arg(1);
    case Op::sub: return arg(0) - arg(1);
    case Op::mul: return arg(0) * arg(1);
    case Op::div: return arg(0) / arg(1);
    case Op::neg: return -arg(0);
    case Op::square: return std::pow(arg(0), 2);
    case Op::sin: return std::sin(arg(0));
    case Op::cos: return std::cos(arg(0));
    case Op::tan: return std::tan(arg(0));
    case Op::asin: return std::asin(arg(0));
    case Op::acos: return std::acos(arg(0));
    case Op::atan: return std::atan(arg(0));
    case Op::exp: return std::exp(arg(0));
    case Op::log: return std::log(arg(0));
    case Op::sqrt: return std::sqrt(arg(0));
    case Op::tanh: return std::tanh(arg(0));
    case Op::sigmoid: return 1 / (1 + std::exp(-arg(0)));
    case Op::erf: return std::erf(arg(0));
    case Op::relu: return std::fmax(arg(0), 0);
    case Op::abs: return std::abs(arg(0));
    case Op::min: return std::fmin(arg(0), arg(1));
    case Op::max: return std::fmax(arg(0), arg(1));
    case Op::floor: return std::floor(arg(0));
    case Op::atan2: return std::atan2(arg(0), arg(1));
    case Op::truth: return node.index;
    case Op::less: return arg(0) < arg(1);
    case Op::less_equal: return arg(0) <= arg(1);
    case Op::equal: return arg(0) == arg(1);
    case Op::both: return arg(0) != 0 && arg(1) != 0;
    case Op::either: return arg(0) != 0 || arg(1) != 0;
    case Op::negation: return arg(0) == 0;
    case Op::select: return arg(arg(0) != 0 ? 1 : 2);
    case Op::lookup: return arg(1 + static_cast<std::size_t>(arg(0)));
    case Op::argmax: break;
    default: throw std::logic_error("the interpreter has no value for this node");
  }
  // clang-format on
  std::size_t best = 0;
  for (std::size_t i = 1; i < node.args.size(); ++i) best = arg(i) > arg(best) ? i : best;
  return static_cast<double>(best);
}

double value_of(const std::string& expression, double x, double y, const std::string& declarations) {
  const Model model = load(with_expression(expression, declarations)).model;
  return value_at(model.graph, model.plant[0], {{x, y}});
}

std::string repeated(const std::string& text, int times) {
  std::string all;
  for (int i = 0; i < times; ++i) all += text;
  return all;
}

Folder::Folder() {
  std::string pattern = (std::filesystem::temp_directory_path() / "nncs-frontend-XXXXXX").string();
  if (mkdtemp(pattern.data()) == nullptr) throw std::runtime_error("cannot make a temporary folder");
  path_ = pattern;
}

Folder::~Folder() {
  std::error_code ignored;
  std::filesystem::remove_all(path_, ignored);
}

std::filesystem::path Folder::write(const std::string& name, const std::string& bytes) const {
  std::filesystem::path file = path_ / name;
  std::filesystem::create_directories(file.parent_path());
  std::ofstream(file, std::ios::binary) << bytes;
  return file;
}

}  // namespace nncs::frontend_test
