// Times the generated kernels against this core's peak, and against the same loops with run-time sizes.

#include <fmt/core.h>

#include <algorithm>
#include <chrono>

#include "bench/generic_loops.h"
#include "codegen/jit/jit.h"
#include "runtime/proof/network/packed.h"

namespace nncs {
namespace {

/// The median over several bursts of about 5 ms.
template <class Call>
double seconds_per_call(Call call) {
  auto burst = [&](int count) {
    const auto start = std::chrono::steady_clock::now();
    for (int i = 0; i < count; ++i) call();
    return std::chrono::duration<double>(std::chrono::steady_clock::now() - start).count() / count;
  };
  const int count = 1 + static_cast<int>(0.005 / burst(20));
  std::array<double, 21> times{};
  for (double& time : times) time = burst(count);
  std::ranges::sort(times);
  return times[times.size() / 2];
}

Model model_of(int variables, int width) {
  Model model;
  model.discrete = true;
  model.states.assign(variables, {"x", number_of(0), number_of(1), true});
  model.plant.assign(variables, model.graph.add(Op::state));
  const auto size = static_cast<std::size_t>(width);
  const Layer layer{width, width, std::vector(size * size, 0.01), std::vector(size, 0.0),
                    0,     0,     std::vector(size, 0U)};
  model.networks.push_back({.activations = {{}}, .layers = {layer}});
  return model;
}

void time_dense(int width, double peak) {
  constexpr std::int64_t columns = 96;
  constexpr std::int64_t stride = (columns + lanes + 1) * lanes;
  const Model model = model_of(1, width);
  Jit jit(model);
  const DenseKernel& kernel = jit.kernels(1).dense[0];
  const PackedLayer layer = pack_networks(model)[0][0];
  const Buffer in(stride * layer.blocks, 0.5);
  Buffer out(in.size());
  std::vector<DenseInput> inputs(width);
  for (std::int64_t k = 0; k < width; ++k) inputs[k] = {k / lanes * stride + k % lanes, k * lanes};
  const DenseCall call{layer.weights.data(),
                       in.data(),
                       out.data(),
                       stride,
                       columns,
                       inputs.data(),
                       width,
                       nullptr,
                       0,
                       nullptr,
                       0,
                       kernel.tiles(layer.blocks),
                       layer.weight_stride()};
  const double generated = seconds_per_call([&] { kernel.run(&call); });
  const double generic = seconds_per_call([&] { generic_dense(call, width, layer.blocks); });
  fmt::print("| dense {0} x {0}, {1} columns | {2:.0f} | {3:.0f} % | {4:.2f} |\n", width, columns,
             1e9 * generated, 200.0 * width * width * columns / generated / peak, generic / generated);
}

void time_product(int variables, int order) {
  const Model model = model_of(variables, 1);
  Jit jit(model);
  const KernelTable& kernels = jit.kernels(order);
  const Layout layout(variables, order);
  const int chunks = layout.chunks(32);
  Buffer a(row_header + chunks * chunk);
  for (const Monomial& monomial : layout.monomials) a[monomial.place] = 0.01;
  kernels.measure_row(a.data(), chunks);
  Buffer out(a.size());
  Buffer scratch(layout.sum_scratch() + Layout::term_scratch);
  const Term term{a.data(), a.data(), 1, 0};
  const GenericProduct product(layout);
  const double generated =
      seconds_per_call([&] { kernels.sum(out.data(), &term, 1, chunks, scratch.data()); });
  const double generic =
      seconds_per_call([&] { product.run(out.data(), a.data(), a.data(), chunks, scratch.data()); });
  fmt::print("| product, {} variables, order {} | {:.0f} | | {:.2f} |\n", variables, order, 1e9 * generated,
             generic / generated);
}

}  // namespace
}  // namespace nncs

int main() try {
  double operations = 0;
  const double seconds = nncs::seconds_per_call([&] { operations = nncs::saturate_multiply_adds(100000); });
  fmt::print(
      "Peak: {:.0f} GFLOP/s\n\n| Kernel | ns | Of the peak | Gain over run-time sizes |\n| --- | --- | --- | "
      "--- |\n",
      1e-9 * operations / seconds);
  for (int width : {20, 64, 100, 200, 256, 512}) nncs::time_dense(width, operations / seconds);
  for (const auto& [variables, order] : {std::pair(2, 4), {4, 3}, {6, 3}, {6, 4}})
    nncs::time_product(variables, order);
  return 0;
} catch (const std::exception& error) {
  std::fputs(error.what(), stderr);
  return 1;
}
