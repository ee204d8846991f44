#include "driver/command_line.h"
#include "driver/layout/code_pages.h"
#include "runtime/schedule/heap.h"

namespace {

/// Before LLVM's static constructors, which touch code all over and allocate half a megabyte.
[[gnu::constructor(102)]] void prepare_early() {
  nncs::advise_huge_code_pages();
  nncs::prepare_heap();
}

}  // namespace

int main(int argc, char** argv) { return nncs::nncsc_main(argc, argv); }
