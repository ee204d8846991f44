#pragma once

#include <string>

#include "model/network.h"

namespace nncs {

/// The file, format, checksum and a table of the layers, for a terminal.
std::string describe_network(const Network& network);

}  // namespace nncs
