#include "codegen/emit/builder.h"

#include <llvm/IR/Module.h>

#include "runtime/proof/kernel/interface.h"

namespace nncs {

Builder::Builder(llvm::Module& module, const char* name, std::string_view signature)
    : module_(module),
      ir_(module.getContext()),
      vector_type_(llvm::FixedVectorType::get(ir_.getDoubleTy(), lanes)) {
  std::vector<llvm::Type*> types;
  for (char letter : signature) {
    types.push_back(letter == 'v'   ? ir_.getVoidTy()
                    : letter == 'p' ? static_cast<llvm::Type*>(ir_.getPtrTy())
                                    : ir_.getInt64Ty());
  }
  auto* type = llvm::FunctionType::get(types[0], llvm::ArrayRef(types).drop_front(), false);
  function_ = llvm::Function::Create(type, llvm::Function::InternalLinkage, name, module);
  function_->setDoesNotThrow();
  ir_.SetInsertPoint(block());
}

llvm::BasicBlock* Builder::block() { return llvm::BasicBlock::Create(module_.getContext(), "", function_); }

Value Builder::real(double value) { return llvm::ConstantFP::get(ir_.getDoubleTy(), value); }
Value Builder::vector(double value) { return llvm::ConstantFP::get(vector_type_, value); }
Value Builder::null() { return llvm::ConstantPointerNull::get(ir_.getPtrTy()); }

Value Builder::at(Value base, Value index) { return ir_.CreateGEP(ir_.getDoubleTy(), base, index); }

Value Builder::load_real(Value base, std::int64_t index) {
  return ir_.CreateAlignedLoad(ir_.getDoubleTy(), at(base, index), llvm::Align(8));
}
Value Builder::load_vector(Value base, std::int64_t index) {
  return ir_.CreateAlignedLoad(vector_type_, at(base, index), llvm::Align(8));
}
Value Builder::load_integer(Value base, std::int64_t index) {
  return ir_.CreateAlignedLoad(ir_.getInt64Ty(), at(base, index), llvm::Align(8));
}
Value Builder::load_pointer(Value base, std::int64_t index) {
  return ir_.CreateAlignedLoad(ir_.getPtrTy(), at(base, index), llvm::Align(8));
}
void Builder::store(Value value, Value base, std::int64_t index) {
  ir_.CreateAlignedStore(value, at(base, index), llvm::Align(8));
}

Value Builder::table(const std::vector<std::uint32_t>& entries) {
  llvm::Constant* data = llvm::ConstantDataArray::get(module_.getContext(), entries);
  return new llvm::GlobalVariable(module_, data->getType(), true, llvm::GlobalValue::PrivateLinkage, data,
                                  "table");
}

Value Builder::entry(Value table, Value index) {
  Value address = ir_.CreateGEP(ir_.getInt32Ty(), table, index);
  return ir_.CreateZExt(ir_.CreateAlignedLoad(ir_.getInt32Ty(), address, llvm::Align(4)), ir_.getInt64Ty());
}

Value Builder::add(Value a, Value b) {
  return a->getType()->isIntegerTy() ? ir_.CreateAdd(a, b) : ir_.CreateFAdd(a, b);
}
Value Builder::mul(Value a, Value b) {
  return a->getType()->isIntegerTy() ? ir_.CreateMul(a, b) : ir_.CreateFMul(a, b);
}
Value Builder::mul_add(Value a, Value b, Value c) {
  return ir_.CreateIntrinsic(llvm::Intrinsic::fmuladd, {a->getType()}, {a, b, c});
}
Value Builder::abs(Value a) { return ir_.CreateUnaryIntrinsic(llvm::Intrinsic::fabs, a); }
Value Builder::splat(Value a) { return ir_.CreateVectorSplat(lanes, a); }
Value Builder::to_real(Value a) { return ir_.CreateSIToFP(a, ir_.getDoubleTy()); }

Value Builder::sum_lanes(Value a) {
  a = add(ir_.CreateShuffleVector(a, {0, 1, 2, 3}), ir_.CreateShuffleVector(a, {4, 5, 6, 7}));
  a = add(ir_.CreateShuffleVector(a, llvm::ArrayRef<int>{0, 1}),
          ir_.CreateShuffleVector(a, llvm::ArrayRef<int>{2, 3}));
  return add(ir_.CreateExtractElement(a, integer(0)), ir_.CreateExtractElement(a, integer(1)));
}

Values Builder::join(llvm::BasicBlock* first, const Values& from_first, llvm::BasicBlock* second,
                     const Values& from_second) {
  Values joined;
  for (std::size_t i = 0; i < from_first.size(); ++i) {
    llvm::PHINode* phi = ir_.CreatePHI(from_first[i]->getType(), 2);
    phi->addIncoming(from_first[i], first);
    phi->addIncoming(from_second[i], second);
    joined.push_back(phi);
  }
  return joined;
}

Values Builder::when(Value condition, const Values& otherwise, const std::function<Values()>& body) {
  if (auto* known = llvm::dyn_cast<llvm::ConstantInt>(condition)) return known->isOne() ? body() : otherwise;
  llvm::BasicBlock* before = ir_.GetInsertBlock();
  llvm::BasicBlock* inside = block();
  ir_.SetInsertPoint(inside);
  const Values results = body();
  llvm::BasicBlock* last = ir_.GetInsertBlock();
  llvm::BasicBlock* after = block();
  ir_.CreateBr(after);
  ir_.SetInsertPoint(before);
  ir_.CreateCondBr(condition, inside, after);
  ir_.SetInsertPoint(after);
  return join(before, otherwise, last, results);
}

Values Builder::loop(Value begin, Value end, std::int64_t step, const Values& initial, const Body& body) {
  auto* first = llvm::dyn_cast<llvm::ConstantInt>(begin);
  auto* limit = llvm::dyn_cast<llvm::ConstantInt>(end);
  return when(ir_.CreateICmpSLT(begin, end), initial, [&] {
    if (first != nullptr && limit != nullptr && first->getSExtValue() + step >= limit->getSExtValue()) {
      return body(begin, initial);
    }
    llvm::BasicBlock* before = ir_.GetInsertBlock();
    llvm::BasicBlock* head = block();
    ir_.CreateBr(head);
    ir_.SetInsertPoint(head);
    auto start_phi = [&](Value value) {
      llvm::PHINode* phi = ir_.CreatePHI(value->getType(), 2);
      phi->addIncoming(value, before);
      return phi;
    };
    llvm::PHINode* i = start_phi(begin);
    Values carried;
    for (Value value : initial) carried.push_back(start_phi(value));
    Values results = body(i, carried);
    Value next = add(i, step);
    i->addIncoming(next, ir_.GetInsertBlock());
    for (std::size_t k = 0; k < carried.size(); ++k) {
      llvm::cast<llvm::PHINode>(carried[k])->addIncoming(results[k], ir_.GetInsertBlock());
    }
    llvm::BasicBlock* after = block();
    ir_.CreateCondBr(ir_.CreateICmpSLT(next, end), head, after);
    ir_.SetInsertPoint(after);
    return results;
  });
}

void Builder::loop(Value begin, Value end, std::int64_t step, const std::function<void(Value)>& body) {
  loop(begin, end, step, {}, [&](Value i, const Values&) {
    body(i);
    return Values{};
  });
}

llvm::Function* Builder::finish(Value result) {
  if (result == nullptr) {
    ir_.CreateRetVoid();
  } else {
    ir_.CreateRet(result);
  }
  return function_;
}

}  // namespace nncs
