#include "frontend/network/onnx/import.h"
#include "tests/fuzz/network_contract.h"

extern "C" int LLVMFuzzerTestOneInput(const std::uint8_t* data, std::size_t size) {
  if (!nncs::looks_like_onnx({reinterpret_cast<const char*>(data), size})) return -1;
  return nncs::fuzz::read_as_file(data, size);
}
