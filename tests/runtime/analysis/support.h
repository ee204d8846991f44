#pragma once

#include <doctest/doctest.h>

#include <filesystem>
#include <string>
#include <vector>

#include "model/model.h"
#include "runtime/analysis/analysis.h"

namespace nncs::test {

struct Setup {
  AnalysisOptions options;
  int threads = 1;
  std::string cpu = "host";
};

int number_from_environment(const char* name, int otherwise);

/// A cache that lasts until the program ends.
const std::filesystem::path& kernel_cache();

/// Analyses a spec that is given as text.
Result analyse_text(const std::string& text, const Setup& setup = {});

/// One letter per spec: V for verified, X for violated, ? for unknown.
std::string verdicts_of(const Result& result);

/// Each spec starts with its verdict: V, X or ?. A v or an x also allows unknown, for a spec with no margin.
void expect(const std::string& system, const std::vector<std::string>& specs);

}  // namespace nncs::test
