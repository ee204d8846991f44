#pragma once

namespace nncs {

/// Asks that this program's code be read from the disk into huge pages, which later runs then map whole.
/// Linux does so on file systems with large folios; elsewhere nothing changes.
void advise_huge_code_pages();

}  // namespace nncs
