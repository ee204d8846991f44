#include "driver/command_line.h"
#include "verifier/command/heap.h"

int main(int argc, char** argv) {
  nncs::prepare_heap();
  return nncs::nncsc_main(argc, argv);
}
