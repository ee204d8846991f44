#pragma once

#include <string>

#include "frontend/network/ports.h"
#include "model/network.h"

namespace nncs {

/// The file, format, checksum, and tables of the named tensors and of the layers, for a terminal.
std::string describe_network(const Network& network, const Ports& ports = {});

}  // namespace nncs
