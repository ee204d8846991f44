#include "driver/command_line.h"
#include "runtime/schedule/heap.h"

namespace {

/// Before LLVM's static constructors, which allocate half a megabyte.
[[gnu::constructor(102)]] void prepare_early() { nncs::prepare_heap(); }

}  // namespace

int main(int argc, char** argv) { return nncs::nncsc_main(argc, argv); }
