#include "frontend/network/formats/formats.h"
#include "tests/fuzz/network_contract.h"

extern "C" int LLVMFuzzerTestOneInput(const std::uint8_t* data, std::size_t size) {
  nncs::fuzz::read_as_file(data, size);
  return nncs::fuzz::read_or_refuse(data, size, [](std::string_view text) {
    nncs::Circuit circuit;
    return nncs::read_verisig(text, circuit);
  });
}
