#include "tests/runtime/analysis/random/policy_file.h"

#include <algorithm>
#include <cmath>
#include <fstream>
#include <span>

#include "tests/network_readers/onnx_builder.h"
#include "tests/runtime/analysis/support.h"

namespace nncs::test {
namespace {

/// One evaluation of the file, from stage to stage.
struct FileRun {
  using Values = std::vector<Real>;

  Point& point;
  bool float32 = false;
  Real whole = 0;  ///< The argument of the integer input.
  Values memory;
  Values values;

  [[nodiscard]] Real rounded(Real x) const { return float32 ? static_cast<float>(x) : x; }
  [[nodiscard]] Real apply(const std::string& name, Real x) const {
    return rounded(apply_function(name, x, point));
  }

  /// `start` plus row `row` of a matrix times `x`.
  [[nodiscard]] Real dot(Real start, const Vector& matrix, std::size_t row, std::span<const Real> x) const {
    Real sum = rounded(start);
    for (std::size_t k = 0; k < x.size(); ++k)
      sum = rounded(sum + rounded(rounded(matrix[row * x.size() + k]) * x[k]));
    return sum;
  }

  [[nodiscard]] Real mean(const Values& x) const {
    return rounded(dot(0, Vector(x.size(), 1), 0, x) / static_cast<Real>(x.size()));
  }
};

/// Each member adds nodes that take `value_`, a row of `width_` entries, to the next, and what they mean.
class PolicyWriter {
 public:
  PolicyWriter(std::size_t width, Dice& shape, Dice& numbers)
      : shape_(shape), numbers_(numbers), width_(static_cast<std::int64_t>(width)), file_({0, width_}, 17) {
    dense(shape_.between(3, 5));
    activate();
    for (long left = shape_.between(1, 2); left > 0; --left) {
      (this->*shape_.among<void (PolicyWriter::*)()>({&PolicyWriter::normalise, &PolicyWriter::soften,
                                                      &PolicyWriter::divide, &PolicyWriter::convolve,
                                                      &PolicyWriter::activate}))();
    }
    if (shape_.one_in(2)) remember();
    if (shape_.one_in(4)) add_whole_input();
    dense(2);
    if (shape_.one_in(4)) pick();
  }

  /// The file's own output is a sample, so the others must be chosen.
  Statement declare(System& system, const std::vector<Term>& seen) && {
    const std::string bytes = file_.bytes({file_.node("RandomNormalLike", {value_})});
    std::filesystem::create_directories(kernel_cache());
    const auto path = kernel_cache() / (std::to_string(std::hash<std::string>()(bytes)) + ".onnx");
    std::ofstream(path, std::ios::binary) << bytes;
    const bool float32 = shape_.one_in(2);
    system.networks += "network net from \"" + path.string() + "\" output \"" + value_ + "\"";
    for (const std::string& name : states_) system.networks += ", \"" + name + "\"";
    system.networks += float32 ? " as float32;\n" : ";\n";

    std::vector<Term> arguments = seen;
    std::string updates;
    const std::size_t first = system.inputs.size();
    const std::size_t count = states_.size() * state_size;
    for (std::size_t i = 0; i < count; ++i) {
      const std::string name = "h" + std::to_string(i);
      system.inputs.push_back({name, 0, 0});
      arguments.push_back({name});
      updates += " " + name + " = out[" + std::to_string(2 + i) + "];";
    }
    const Term whole = constant(3000) * seen[0] + constant(370);
    if (has_whole_input_) arguments.push_back(whole);
    return {"let out = net(" + vector_text(arguments) + ");" + updates,
            [=, stages = std::move(stages_)](Point& point) {
              FileRun run{point, float32, whole.value(point)};
              for (const Term& term : seen) run.values.push_back(run.rounded(term.value(point)));
              for (std::size_t i = 0; i < count; ++i) run.memory.push_back(point.inputs[first + i]);
              for (const auto& stage : stages) stage(run);
              point.outputs = run.values;
              for (std::size_t i = 0; i < count; ++i) point.inputs[first + i] = run.memory[i];
            }};
  }

 private:
  using Values = FileRun::Values;
  static constexpr int state_size = 2;

  Vector draw(std::int64_t count) {
    Vector values(count);
    for (double& value : values) value = static_cast<double>(numbers_.between(-1200, 1200)) / 1000;
    return values;
  }

  std::string shaped(const std::string& value, const Dims& shape) {
    return file_.node("Reshape", {value, file_.wholes(shape)});
  }

  void dense(std::int64_t outputs) {
    const Vector weights = draw(outputs * width_);
    const Vector bias = draw(outputs);
    const std::string matrix = file_.reals({outputs, width_}, weights);
    const std::string shift = file_.reals({outputs}, bias);
    value_ =
        shape_.one_in(2)
            ? file_.node("Gemm", {value_, matrix, shift}, {{"transB", 1}})
            : file_.node("Add", {file_.node("MatMul", {value_, file_.node("Transpose", {matrix})}), shift});
    width_ = outputs;
    stages_.emplace_back([=](FileRun& run) {
      Values sums(bias.size());
      for (std::size_t j = 0; j < sums.size(); ++j) sums[j] = run.dot(bias[j], weights, j, run.values);
      run.values = sums;
    });
  }

  /// By way of a function of the model.
  void activate() {
    const auto names = shape_.among<Names>({{"Relu", "relu"},
                                            {"Tanh", "tanh"},
                                            {"Sigmoid", "sigmoid"},
                                            {"Elu", "elu"},
                                            {"Softplus", "softplus"}});
    OnnxBuilder body({1});
    proto::FunctionProto& function = *file_.model.add_functions();
    function.set_domain("ours");
    function.set_name("After" + value_);
    function.add_input("x");
    function.add_output(body.node(names[0], {"x"}));
    *function.mutable_node() = body.model.graph().node();
    value_ = file_.node(function.name(), {value_});
    file_.model.mutable_graph()->mutable_node()->rbegin()->set_domain("ours");
    stages_.emplace_back([name = names[1]](FileRun& run) {
      for (Real& x : run.values) x = run.apply(name, x);
    });
  }

  void normalise() {
    const Vector scale = draw(width_);
    value_ = file_.node("LayerNormalization", {value_, file_.reals({width_}, scale)}, {{"epsilon", 0.25F}});
    stages_.emplace_back([scale](FileRun& run) {
      const Real mean = run.mean(run.values);
      Values squares;
      for (Real& x : run.values) {
        x = run.rounded(x - mean);
        squares.push_back(run.rounded(x * x));
      }
      const Real root = run.apply("sqrt", run.rounded(run.mean(squares) + 0.25L));
      for (std::size_t k = 0; k < scale.size(); ++k)
        run.values[k] = run.rounded(run.rounded(run.values[k] / root) * run.rounded(scale[k]));
    });
  }

  void soften() {
    const bool logarithmic = shape_.one_in(2);
    value_ = file_.node(logarithmic ? "LogSoftmax" : "Softmax", {value_});
    stages_.emplace_back([logarithmic](FileRun& run) {
      const Real top = std::ranges::max(run.values);
      Real sum = 0;
      for (Real& x : run.values) {
        x = run.rounded(x - top);
        sum = run.rounded(sum + run.apply("exp", x));
      }
      for (Real& x : run.values)
        x = run.rounded(logarithmic ? x - run.apply("log", sum) : run.apply("exp", x) / sum);
    });
  }

  /// By 1 plus the sum of the squares.
  void divide() {
    const std::string size = file_.node("ReduceSumSquare", {value_});
    value_ = file_.node("Div", {value_, file_.node("Add", {size, file_.real(1)})});
    stages_.emplace_back([](FileRun& run) {
      Real divisor = 1;
      for (const Real x : run.values) divisor = run.rounded(divisor + run.rounded(x * x));
      for (Real& x : run.values) x = run.rounded(x / divisor);
    });
  }

  /// Three taps with padding, then the larger or the mean of each two neighbours.
  void convolve() {
    const Vector taps = draw(3);
    const bool largest = shape_.one_in(2);
    const std::string row = shaped(value_, {1, 1, width_});
    const std::string sums = file_.node("Conv", {row, file_.reals({1, 1, 3}, taps)}, {{"pads", Dims{1, 1}}});
    value_ = shaped(file_.node(largest ? "MaxPool" : "AveragePool", {sums}, {{"kernel_shape", Dims{2}}}),
                    {1, --width_});
    stages_.emplace_back([=](FileRun& run) {
      Values padded(run.values.size() + 2);
      std::ranges::copy(run.values, padded.begin() + 1);
      run.values.pop_back();
      for (std::size_t k = 0; k < run.values.size(); ++k) {
        const Real left = run.dot(0, taps, 0, std::span(padded).subspan(k, 3));
        const Real right = run.dot(0, taps, 0, std::span(padded).subspan(k + 1, 3));
        run.values[k] = largest ? std::max(left, right) : run.mean({left, right});
      }
    });
  }

  /// RNN, GRU and LSTM have 1, 3 and 4 gates.
  void remember() {
    const auto gates = shape_.among<std::int64_t>({1, 3, 4});
    const Vector w = draw(gates * state_size * width_);
    const Vector r = draw(gates * state_size * state_size);
    Names inputs{shaped(value_, {1, 1, width_}),
                 file_.reals({1, gates * state_size, width_}, w),
                 file_.reals({1, gates * state_size, state_size}, r),
                 "",
                 "",
                 file_.input("h", {1, 1, state_size})};
    if (gates == 4) inputs.push_back(file_.input("c", {1, 1, state_size}));
    const std::string node = file_.node(gates == 1   ? "RNN"
                                        : gates == 3 ? "GRU"
                                                     : "LSTM",
                                        inputs, {}, gates == 4 ? 3 : 2);
    states_ = gates == 4 ? Names{node + "+", node + "++"} : Names{node + "+"};
    width_ = state_size;
    value_ = shaped(node, {1, width_});
    stages_.emplace_back([=](FileRun& run) { step(run, gates, w, r); });
  }

  static void step(FileRun& run, std::int64_t gates, const Vector& w, const Vector& r) {
    const Values h(run.memory.begin(), run.memory.begin() + state_size);
    const auto gate = [&](const std::string& name, std::size_t which, std::size_t j, const Values& state) {
      const std::size_t row = which * state_size + j;
      return run.apply(name, run.dot(run.dot(0, w, row, run.values), r, row, state));
    };
    const auto times = [&](Real a, Real b) { return run.rounded(a * b); };
    Values reset = h;
    for (std::size_t j = 0; j < state_size && gates == 3; ++j)
      reset[j] = times(gate("sigmoid", 1, j, h), h[j]);
    for (std::size_t j = 0; j < state_size; ++j) {
      if (gates == 1) {
        run.memory[j] = gate("tanh", 0, j, h);
      } else if (gates == 3) {
        const Real z = gate("sigmoid", 0, j, h);
        run.memory[j] = run.rounded(times(run.rounded(1 - z), gate("tanh", 2, j, reset)) + times(z, h[j]));
      } else {
        Real& cell = run.memory[state_size + j];
        cell = run.rounded(times(gate("sigmoid", 2, j, h), cell) +
                           times(gate("sigmoid", 0, j, h), gate("tanh", 3, j, h)));
        run.memory[j] = times(gate("sigmoid", 1, j, h), run.apply("tanh", cell));
      }
    }
    run.values.assign(run.memory.begin(), run.memory.begin() + state_size);
  }

  /// An integer or a Boolean, of which an eighth is added to each entry.
  void add_whole_input() {
    has_whole_input_ = true;
    const bool boolean = shape_.one_in(3);
    file_.input("k", {1, 1}, boolean ? proto::TensorProto::BOOL : proto::TensorProto::INT8);
    const std::string real = file_.node("Cast", {"k"}, {{"to", proto::TensorProto::DOUBLE}});
    value_ = file_.node("Add", {value_, file_.node("Mul", {real, file_.real(0.125)})});
    stages_.emplace_back([boolean](FileRun& run) {
      run.point.fragile = run.point.fragile || fabsl(run.whole - roundl(run.whole)) < 1e-4L;
      const Real k = boolean ? 1 : std::clamp(truncl(run.whole), -128.0L, 127.0L);
      for (Real& x : run.values) x = run.rounded(x + k / 8);
    });
  }

  /// The second result becomes the position of the larger.
  void pick() {
    const std::string position = file_.node("ArgMax", {value_}, {{"axis", 1}});
    const std::string first = file_.node("Gather", {value_, file_.wholes({0})}, {{"axis", 1}});
    value_ =
        file_.node("Concat", {first, file_.node("Cast", {position}, {{"to", proto::TensorProto::DOUBLE}})},
                   {{"axis", 1}});
    stages_.emplace_back([](FileRun& run) {
      run.point.fragile = run.point.fragile || fabsl(run.values[1] - run.values[0]) < 1e-4L;
      run.values[1] = run.values[1] > run.values[0] ? 1 : 0;
    });
  }

  Dice& shape_;
  Dice& numbers_;
  std::int64_t width_;
  OnnxBuilder file_;
  std::string value_ = "x";
  Names states_;  ///< The tensors that become the next state.
  bool has_whole_input_ = false;
  std::vector<std::function<void(FileRun&)>> stages_;
};

}  // namespace

Statement write_policy_file(System& system, const std::vector<Term>& seen, Dice& shape, Dice& numbers) {
  return PolicyWriter(seen.size(), shape, numbers).declare(system, seen);
}

}  // namespace nncs::test
