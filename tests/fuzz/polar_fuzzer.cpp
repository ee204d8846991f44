#include "frontend/network/formats/formats.h"
#include "tests/fuzz/network_contract.h"

extern "C" int LLVMFuzzerTestOneInput(const std::uint8_t* data, std::size_t size) {
  nncs::fuzz::read_as_file(data, size);
  return nncs::fuzz::read_or_refuse(data, size, [](std::string_view text) {
    nncs::Circuit circuit;
    const auto all_tanh = [](std::size_t layers) {
      return std::vector(layers, nncs::builtin_activation(nncs::Activation::Kind::tanh));
    };
    return nncs::read_polar(text, all_tanh, circuit);
  });
}
