#include <cstddef>
#include <map>

#include "codegen/emit/builder.h"
#include "codegen/emit/kernels.h"

namespace nncs {
namespace {

/// These functions only hand rows to `sum`, so they run as fast with LLVM's quick choice of instructions.
llvm::Function* unoptimised(llvm::Function* function) {
  function->addFnAttr(llvm::Attribute::OptimizeNone);
  function->addFnAttr(llvm::Attribute::NoInline);
  return function;
}

/// Emits the plant's recurrence as a list of calls: each term appends its summands to `SeriesCall::terms`,
/// and each rule adds them up. A kind of term that the plant does not have costs no code.
class SeriesEmitter {
 public:
  SeriesEmitter(llvm::Module& module, const SeriesProgram& program, llvm::Function* sum)
      : module_(module), program_(program), sum_(sum) {}

  llvm::Function* emit() {
    llvm::Function* close_rule = emit_close_rule();
    llvm::Function* integrate = emit_integrate(close_rule);
    Builder b(module_, "series", "vpi");
    Value call = b.arg(0);
    Value k = b.arg(1);
    auto slot = [&](NodeId node) { return b.integer(node == no_node ? 0 : program_.slot[node]); };
    for (const SeriesRule& rule : program_.rules) {
      if (const MatrixProduct* product = program_.product_of(rule.node)) {
        if (product->outputs.front() == rule.node) multiply(b, product - program_.products.data());
        continue;
      }
      Value count = b.integer(0);
      for (std::uint32_t i = rule.first_term; i < rule.last_term; ++i) {
        const SeriesTerm& term = program_.terms[i];
        count = b->CreateCall(appender(term), {call, k, count, b.integer(i), slot(term.a), slot(term.b)});
      }
      b->CreateCall(close_rule, {call, k, count, slot(rule.node)});
    }
    for (std::size_t i = 0; i < program_.roots.size(); ++i) {
      const NodeId root = program_.roots[i];
      Value state = b.integer(static_cast<std::int64_t>(i));
      if (program_.moving[root]) {
        b->CreateCall(integrate, {call, k, slot(root), state});
      } else {
        b->CreateCall(close_rule, {call, b.add(k, 1), b.integer(0), state});
      }
    }
    return unoptimised(b.finish());
  }

 private:
  Value row(Builder& b, Value k, Value slot) const {
    Value index = b.add(b.mul(k, std::ssize(program_.stored)), slot);
    return b.at(b.load_pointer(b.arg(0), NNCS_FIELD(SeriesCall, rows)),
                b.mul(index, b.load_integer(b.arg(0), NNCS_FIELD(SeriesCall, stride))));
  }

  static void multiply(Builder& b, std::int64_t product) {
    auto* type =
        llvm::FunctionType::get(b->getVoidTy(), {b->getPtrTy(), b->getInt64Ty(), b->getInt64Ty()}, false);
    b->CreateCall(type, b.load_pointer(b.arg(0), NNCS_FIELD(SeriesCall, multiply)),
                  {b.load_pointer(b.arg(0), NNCS_FIELD(SeriesCall, context)), b.integer(product), b.arg(1)});
  }

  static void write_term(Builder& b, Value index, const std::array<Value, words<Term>>& fields) {
    Value term = b.at(b.load_pointer(b.arg(0), NNCS_FIELD(SeriesCall, terms)), b.mul(index, words<Term>));
    for (std::int64_t i = 0; i < words<Term>; ++i) b.store(fields.at(i), term, i);
  }

  /// (call, k, count, slot)
  llvm::Function* emit_close_rule() {
    Builder b(module_, "close_rule", "vpiii");
    Value call = b.arg(0);
    b->CreateCall(sum_, {row(b, b.arg(1), b.arg(3)), b.load_pointer(call, NNCS_FIELD(SeriesCall, terms)),
                         b.arg(2), b.load_integer(call, NNCS_FIELD(SeriesCall, chunks)),
                         b.load_pointer(call, NNCS_FIELD(SeriesCall, scratch))});
    return unoptimised(b.finish());
  }

  /// (call, k, derivative's slot, state's slot): x[k + 1] = f[k] / (k + 1). `sum` allows for the weight's
  /// rounding.
  llvm::Function* emit_integrate(llvm::Function* close_rule) {
    Builder b(module_, "integrate", "vpiii");
    Value next = b.add(b.arg(1), 1);
    write_term(b, b.integer(0),
               {row(b, b.arg(1), b.arg(2)), b.null(), b->CreateFDiv(b.real(1), b.to_real(next)), b.real(0)});
    b->CreateCall(close_rule, {b.arg(0), next, b.integer(1), b.arg(3)});
    return unoptimised(b.finish());
  }

  llvm::Function* appender(const SeriesTerm& term) {
    const bool is_square = term.kind == SeriesTerm::Kind::product && term.a == term.b;
    llvm::Function*& function = appenders_[{term.kind, is_square}];
    if (function == nullptr) function = unoptimised(emit_appender(term.kind, is_square));
    return function;
  }

  /// (call, k, count, weight's index, a's slot, b's slot) -> the new count
  llvm::Function* emit_appender(SeriesTerm::Kind kind, bool is_square) {
    using Kind = SeriesTerm::Kind;
    constexpr std::array names{"append_linear", "append_scaled", "append_product", "append_chain"};
    Builder b(module_, is_square ? "append_square" : names.at(static_cast<std::size_t>(kind)), "ipiiiii");
    Value k = b.arg(1);
    Value weight =
        b.at(b.load_pointer(b.arg(0), NNCS_FIELD(SeriesCall, weights)), b.mul(b.arg(3), words<Weight>));
    Value mid = b.load_real(weight, NNCS_FIELD(Weight, mid));
    Value radius = b.load_real(weight, NNCS_FIELD(Weight, radius));
    auto append = [&](Value j, const Values& count) {
      Value rest = b->CreateSub(k, j);
      Value other = kind == Kind::linear ? b.null() : row(b, rest, b.arg(5));
      Value w = mid;
      Value r = radius;
      if (kind == Kind::chain) w = b.mul(w, b->CreateFDiv(b.to_real(j), b.to_real(k)));
      if (is_square) {  // a[j] a[k - j] stands for its mirror image too.
        Value copies = b->CreateSelect(b->CreateICmpEQ(j, rest), b.real(1), b.real(2));
        w = b.mul(w, copies);
        r = b.mul(r, copies);
      }
      write_term(b, count[0], {row(b, j, b.arg(4)), other, w, r});
      return Values{b.add(count[0], 1)};
    };
    Value in_use = b->CreateFCmpUNE(b.add(b.abs(mid), radius), b.real(0));
    return b.finish(b.when(in_use, {b.arg(2)}, [&] {
      if (kind == Kind::linear || kind == Kind::scaled) return append(k, {b.arg(2)});
      Value last = is_square ? b->CreateAShr(k, 1) : k;
      return b.loop(b.integer(kind == Kind::chain ? 1 : 0), b.add(last, 1), 1, {b.arg(2)}, append);
    })[0]);
  }

  llvm::Module& module_;
  const SeriesProgram& program_;
  llvm::Function* sum_;
  std::map<std::pair<SeriesTerm::Kind, bool>, llvm::Function*> appenders_;
};

}  // namespace

llvm::Function* emit_series(llvm::Module& module, const SeriesProgram& program, llvm::Function* sum) {
  return SeriesEmitter(module, program, sum).emit();
}

}  // namespace nncs
