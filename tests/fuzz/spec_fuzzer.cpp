#include <cstddef>
#include <cstdint>
#include <string>
#include <string_view>

#include "frontend/frontend.h"
#include "frontend/text/decode.h"
#include "model/error.h"
#include "tests/frontend/model_contract.h"

namespace {

/// Whether a path in the text might lead out of the spec's folder, which does not exist. The fuzzer opens no
/// file.
bool may_leave_folder(std::string_view text) {
  return text.find("\"/") != std::string_view::npos || text.find("..") != std::string_view::npos;
}

}  // namespace

/// Any text either gives a model that keeps its promises, or errors that start with a place.
extern "C" int LLVMFuzzerTestOneInput(const std::uint8_t* data, std::size_t size) {
  const std::string bytes(reinterpret_cast<const char*>(data), size);
  try {
    if (may_leave_folder(nncs::decode_text(bytes, "spec"))) return -1;
  } catch (const nncs::InputError&) {
    return 0;
  }
  try {
    const nncs::Loaded loaded = nncs::load_spec_text(bytes, "no-such-folder/spec.nncs");
    nncs::model_contract::check(loaded.model);
    nncs::print_ir(loaded.model);
  } catch (const nncs::InputError& error) {
    const std::string_view report = error.what();
    nncs::model_contract::insist(
        report.starts_with("no-such-folder/spec.nncs:") || report.starts_with("std."),
        "errors start with a place");
  }
  return 0;
}
