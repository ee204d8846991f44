#pragma once

namespace nncs {

/// The whole of `nncsc`; returns its exit status.
int nncsc_main(int argc, const char* const* argv);

}  // namespace nncs
