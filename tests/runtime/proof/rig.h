#pragma once

#include <vector>

#include "codegen/jit/jit.h"
#include "runtime/proof/taylor/space.h"
#include "runtime/search/tuning.h"
#include "tests/runtime/proof/property.h"
#include "tests/runtime/proof/reference.h"

namespace nncs {

/// The networks of every rig's model. Only their shapes are set.
enum RigNetwork : std::uint8_t { small_network, odd_network, wide_network, deep_network, funnel_network };

/// The kernels for one variable count, order and register width. The model's plant has three states and
/// every operation on reals; it is smooth while the states lie in [0.25, 0.75].
struct Rig {
  Rig(int variables, int order, const char* cpu);

  Model model;
  Jit jit;
  const KernelTable& kernels;
  Layout layout;
};

/// One of the layouts, with one of the widths that this machine can run. Each is compiled once.
const Rig& choose_rig();
/// With room for 128 symbols, of which up to 40 are in use and 4 are spare.
Space choose_space(const Rig& rig);

/// Tests keep rows in buffers, to see and spoil each field as the kernels store it.
inline Row view(Buffer& buffer) { return Row(buffer.data()); }
inline ConstRow view(const Buffer& buffer) { return ConstRow(buffer.data()); }

/// A row that shows whether an operation writes all that it should.
Buffer poisoned_row(const Space& space);

/// Writes a row with coefficients of up to `size`. Each kind of term is often missing and signs often agree,
/// since an error bound is reached only when the other errors are absent and nothing cancels.
void fill_row(Draw& draw, const Space& space, Row target, double size);
Buffer random_row(Draw& draw, const Space& space, double size);
/// A row whose values lie within about `half` of `centre`.
Buffer row_around(Draw& draw, const Space& space, double centre, double half);

/// Values of the variables and symbols.
struct Place {
  std::vector<Real> variables;
  std::vector<Real> symbols;
  std::vector<Real> monomials;

  /// Call after changing `variables`.
  void expand(const Layout& layout);
};

/// Often a corner.
Place random_place(Draw& draw, const Space& space);

/// The row's value without its radius, and one of its values with it.
Real value_at(const Layout& layout, ConstRow row, const Place& place);
Real member_at(Draw& draw, const Layout& layout, ConstRow row, const Place& place);

/// A row that has overflowed encloses everything.
void expect_encloses(const Layout& layout, ConstRow row, const Place& place, const Real& value,
                     std::string_view what, std::source_location where = std::source_location::current());
/// The norms are upper bounds within 2^-40 of the truth, and the padding is zero.
void expect_measured(const Space& space, ConstRow measured);

}  // namespace nncs
