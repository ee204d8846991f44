#include "runtime/command/verifier.h"

extern "C" const nncs::Embedded nncs_embedded;

int main(int argc, char** argv) { return nncs::verifier_main(nncs_embedded, argc, argv); }
