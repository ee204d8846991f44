#include "runtime/proof/kernel/layout.h"

#include <algorithm>
#include <string>

#include "model/error.h"

namespace nncs {
namespace {

int round_up(int size, int unit) { return (size + unit - 1) / unit * unit; }

}  // namespace

double monomial_count(int variables, int order) {
  double count = 1;
  for (int d = 1; d <= order; ++d) count = count * (variables + d) / d;
  return count;
}

Layout::Layout(int variable_count, int highest_degree) : variables(variable_count), order(highest_degree) {
  if (monomial_count(variables, order) > max_monomials) {
    throw InputError("order " + std::to_string(order) + " in " + std::to_string(variables) +
                     " uncertain variables needs more than the limit of " + std::to_string(max_monomials) +
                     " monomials; choose a lower order");
  }
  monomials.emplace_back();
  degree_start[1] = 1;
  degree_place[1] = row_header;
  for (int d = 1; d <= order; ++d) {
    for (int parent = degree_start[d - 1]; parent < degree_start[d]; ++parent) {
      const Monomial base = monomials[parent];
      // An earlier variable commutes past the parent's last one, to a product that exists already.
      for (int v = 0; v < base.variable; ++v) {
        times.push_back(times[times[base.parent * variables + v] * variables + base.variable]);
      }
      for (int v = base.variable; v < variables; ++v) {
        const bool is_square = d % 2 == 0 && v == base.variable && monomials[base.parent].even;
        if (is_square) even.push_back(size());
        times.push_back(size());
        monomials.push_back({d, parent, v, degree_place[d] + size() - degree_start[d], is_square});
      }
    }
    degree_start[d + 1] = size();
    degree_place[d + 1] = degree_place[d] + round_up(size() - degree_start[d], lanes);
  }
}

int Layout::product(int a, int b) const {
  for (; b != 0; b = monomials[b].parent) a = times[a * variables + monomials[b].variable];
  return a;
}

int Layout::chunks(int symbol_count) const {
  return std::max(1, round_up(symbols() - row_header + symbol_count, chunk) / chunk);
}

int Layout::pair_tile(int d) const {
  const int count = degree_start[d + 1] - degree_start[d];
  return count <= 6 ? std::max(count, 1) : 4;
}

int Layout::pair_rows(int d) const { return round_up(degree_start[d + 1] - degree_start[d], pair_tile(d)); }
int Layout::pair_vectors(int d) const { return (degree_place[order - d + 1] - degree_place[d]) / lanes; }

int Layout::sum_scratch() const {
  int total = 0;
  for (int d = 1; 2 * d <= order; ++d) total += pair_rows(d) * pair_vectors(d) * lanes;
  return total;
}

std::vector<int> uncertain_variables(const Model& model) {
  std::vector<int> indices;
  for (std::size_t i = 0; i < model.start_size(); ++i) {
    if (model.start_variable(i).uncertain) indices.push_back(static_cast<int>(i));
  }
  return indices;
}

}  // namespace nncs
