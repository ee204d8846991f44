#pragma once

#include <llvm/IR/IRBuilder.h>

#include <cstdint>
#include <functional>
#include <vector>

namespace nncs {

using Value = llvm::Value*;
using Values = std::vector<Value>;

/// Writes one function in SSA form, with loops and branches as structured calls. Memory is addressed in
/// units of eight bytes. No instruction carries a fast-math flag.
class Builder {
 public:
  /// `signature` has a letter for the result and for each argument: v(oid), p(ointer), i(nteger).
  Builder(llvm::Module& module, const char* name, std::string_view signature);

  [[nodiscard]] llvm::Function* function() const { return function_; }
  [[nodiscard]] Value arg(unsigned i) const { return function_->getArg(i); }
  llvm::IRBuilder<>* operator->() { return &ir_; }

  Value integer(std::int64_t value) { return ir_.getInt64(value); }
  Value real(double value);
  Value vector(double value);
  Value null();

  Value at(Value base, Value index);
  Value at(Value base, std::int64_t index) { return index == 0 ? base : at(base, integer(index)); }
  Value load_real(Value base, std::int64_t index = 0);
  Value load_vector(Value base, std::int64_t index = 0);
  Value load_integer(Value base, std::int64_t index = 0);
  Value load_pointer(Value base, std::int64_t index = 0);
  void store(Value value, Value base, std::int64_t index = 0);

  /// A constant table of 32-bit entries, and one of its entries widened.
  Value table(const std::vector<std::uint32_t>& entries);
  Value entry(Value table, Value index);

  /// On integers, reals or vectors.
  Value add(Value a, Value b);
  Value mul(Value a, Value b);
  Value add(Value a, std::int64_t b) { return b == 0 ? a : add(a, integer(b)); }
  Value mul(Value a, std::int64_t b) { return mul(a, integer(b)); }
  /// a * b + c, fused where the target can.
  Value mul_add(Value a, Value b, Value c);
  Value abs(Value a);
  Value splat(Value a);
  Value sum_lanes(Value a);
  Value to_real(Value a);

  /// for (i = begin; i < end; i += step), carrying values from one round to the next.
  using Body = std::function<Values(Value i, const Values& carried)>;
  Values loop(Value begin, Value end, std::int64_t step, const Values& initial, const Body& body);
  void loop(Value begin, Value end, std::int64_t step, const std::function<void(Value)>& body);
  /// The values of `body` if the condition holds, else `otherwise`.
  Values when(Value condition, const Values& otherwise, const std::function<Values()>& body);

  llvm::Function* finish(Value result = nullptr);

 private:
  llvm::BasicBlock* block();
  Values join(llvm::BasicBlock* first, const Values& from_first, llvm::BasicBlock* second,
              const Values& from_second);

  llvm::Module& module_;
  llvm::IRBuilder<> ir_;
  llvm::Type* vector_type_;
  llvm::Function* function_;
};

/// The index of a field in one of the kernel interface's structs.
#define NNCS_FIELD(type, field) (static_cast<std::int64_t>(offsetof(type, field) / 8))

template <class T>
inline constexpr std::int64_t words = sizeof(T) / 8;

}  // namespace nncs
