#include "runtime/schedule/heap.h"
#include "verifier/command/verifier.h"

extern "C" const nncs::Embedded nncs_embedded;

int main(int argc, char** argv) {
  nncs::prepare_heap();
  return nncs::verifier_main(nncs_embedded, argc, argv);
}
