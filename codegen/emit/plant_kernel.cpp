#include <cmath>
#include <stdexcept>

#include "codegen/emit/builder.h"
#include "codegen/emit/kernels.h"

namespace nncs {
namespace {

/// Emits the plant's right sides in floating point, for simulation. Both arms of a choice are computed.
class PlantEmitter {
 public:
  PlantEmitter(llvm::Module& module, const Model& model)
      : b_(module, "plant", "vpppp"), model_(model), values_(model.graph.nodes.size()) {}

  llvm::Function* emit() {
    buffer_ = b_->CreateAlloca(b_.vector(0)->getType());
    const std::vector<bool> needed = reachable(model_.graph, model_.plant);
    for (std::size_t id = 0; id < needed.size(); ++id) {
      if (needed[id]) values_[id] = compute(model_.graph.nodes[id]);
    }
    for (std::int64_t i = 0; i < std::ssize(model_.plant); ++i)
      b_.store(values_[model_.plant[i]], b_.arg(2), i * lanes);
    return b_.finish();
  }

 private:
  Value call_out(Op op, Value x) {
    b_.store(x, buffer_);
    auto* type =
        llvm::FunctionType::get(b_->getVoidTy(), {b_->getInt64Ty(), b_->getPtrTy(), b_->getInt64Ty()}, false);
    b_->CreateCall(type, b_.arg(3), {b_.integer(static_cast<std::int64_t>(op)), buffer_, b_.integer(lanes)});
    return b_.load_vector(buffer_);
  }

  /// `x` where `keep_x` holds or `x` is NaN, else `y`: an undefined operand stays undefined.
  Value pick(Value keep_x, Value x, Value y) {
    return b_->CreateSelect(b_->CreateOr(keep_x, b_->CreateFCmpUNO(x, x)), x, y);
  }

  Value argmax(const Node& node) {
    Value best = values_[node.args[0]];
    Value index = b_.vector(0);
    for (std::size_t i = 1; i < node.args.size(); ++i) {
      Value better = b_->CreateFCmpOGT(values_[node.args[i]], best);
      best = b_->CreateSelect(better, values_[node.args[i]], best);
      index = b_->CreateSelect(better, b_.vector(static_cast<double>(i)), index);
    }
    return index;
  }

  Value lookup(const Node& node) {
    Value result = b_.vector(NAN);
    for (std::size_t i = 1; i < node.args.size(); ++i) {
      Value chosen = b_->CreateFCmpOEQ(values_[node.args[0]], b_.vector(static_cast<double>(i - 1)));
      result = b_->CreateSelect(chosen, values_[node.args[i]], result);
    }
    return result;
  }

  Value compute(const Node& node) {
    if (node.op == Op::constant) return b_.splat(b_.load_real(b_.arg(1), node.index));
    if (node.op == Op::truth) return b_->CreateVectorSplat(lanes, b_->getInt1(node.index == 1));
    if (is_leaf(node.op))
      return b_.load_vector(b_.arg(0), static_cast<std::int64_t>(model_.leaf_index(node)) * lanes);
    Value x = values_[node.args.front()];
    Value y = values_[node.args.back()];
    if (is_elementary(node.op)) return call_out(node.op, x);
    switch (node.op) {
      case Op::add:
        return b_.add(x, y);
      case Op::sub:
        return b_->CreateFSub(x, y);
      case Op::mul:
      case Op::square:
        return b_.mul(x, y);
      case Op::div:
        return b_->CreateFDiv(x, y);
      case Op::neg:
        return b_->CreateFNeg(x);
      case Op::abs:
        return b_.abs(x);
      case Op::relu:
        return pick(b_->CreateFCmpOGT(x, b_.vector(0)), x, b_.vector(0));
      case Op::min:
        return pick(b_->CreateFCmpOLT(x, y), x, y);
      case Op::max:
        return pick(b_->CreateFCmpOGT(x, y), x, y);
      case Op::less:
        return b_->CreateFCmpOLT(x, y);
      case Op::less_equal:
        return b_->CreateFCmpOLE(x, y);
      case Op::equal:
        return b_->CreateFCmpOEQ(x, y);
      case Op::both:
        return b_->CreateAnd(x, y);
      case Op::either:
        return b_->CreateOr(x, y);
      case Op::negation:
        return b_->CreateNot(x);
      case Op::select:
        return b_->CreateSelect(x, values_[node.args[1]], y);
      case Op::argmax:
        return argmax(node);
      case Op::lookup:
        return lookup(node);
      default:
        throw std::logic_error("this plant has no kernel");
    }
  }

  Builder b_;
  const Model& model_;
  Values values_;
  Value buffer_ = nullptr;
};

}  // namespace

llvm::Function* emit_plant(llvm::Module& module, const Model& model) {
  return PlantEmitter(module, model).emit();
}

}  // namespace nncs
