#include "driver/command_line.h"

int main(int argc, char** argv) { return nncs::nncsc_main(argc, argv); }
