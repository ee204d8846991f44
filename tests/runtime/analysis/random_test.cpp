// Random whole specs against a reference simulator. docs/testing.md lists the variables that make a longer
// run, as in `NNCS_RANDOM_SPECS=10000 build/tests/runtime/analysis/loop_tests -tc='random*'`.

#include <doctest/doctest.h>
#include <rapidcheck.h>

#include <algorithm>
#include <cstdlib>
#include <filesystem>
#include <fstream>
#include <map>
#include <sstream>

#include "tests/runtime/analysis/random/trial.h"
#include "tests/runtime/analysis/support.h"

namespace nncs::test {
namespace {

/// They differ in their numbers and claims only, and so share their kernels.
constexpr int specs_per_recipe = 16;

std::string from_environment(const char* name, const char* otherwise) {
  const char* value = std::getenv(name);  // NOLINT(concurrency-mt-unsafe): nothing sets a variable.
  return value != nullptr ? value : otherwise;
}

/// A failing recipe shrinks towards fewer states and features.
Recipe pick_recipe() {
  Recipe recipe{*rc::gen::noShrink(rc::gen::resize(rc::kNominalSize, rc::gen::arbitrary<std::uint64_t>())),
                *rc::gen::resize(rc::kNominalSize, rc::gen::inRange(1, 5))};
  const int features =
      std::min(number_from_environment("NNCS_RANDOM_FEATURES", feature_count), feature_count);
  for (int feature = 0; feature < features; ++feature) {
    if (*rc::gen::resize(rc::kNominalSize, rc::gen::inRange(0, 5)) >= 3) recipe.features |= 1U << feature;
  }
  return recipe;
}

void save_if_weak(const Trial& trial, const std::string& name) {
  const std::filesystem::path folder = from_environment("NNCS_RANDOM_WEAK", "");
  if (folder.empty() || (trial.weaknesses.empty() && from_environment("NNCS_RANDOM_ALL", "").empty())) return;
  std::ofstream file(folder / (name + ".nncs"));
  file << "// With room to spare: " << trial.roomy << "\n";
  for (const std::string& weakness : trial.weaknesses) file << "// " << weakness << "\n";
  std::string text = trial.text;
  // A network's file goes with it, as the cache is temporary.
  const std::string cache = kernel_cache().string() + '/';
  if (const std::size_t start = text.find(cache); start != std::string::npos) {
    text.erase(start, cache.size());
    const std::string network = text.substr(start, text.find('"', start) - start);
    std::filesystem::copy_file(cache + network, folder / network,
                               std::filesystem::copy_options::skip_existing);
  }
  file << text;
}

}  // namespace

TEST_CASE("random specs agree with the reference simulator") {
  rc::detail::TestParams parameters = rc::detail::configuration().testParams;
  parameters.seed = number_from_environment("NNCS_RANDOM_SEED", 1);
  parameters.maxSuccess = (number_from_environment("NNCS_RANDOM_SPECS", 240) - 1) / specs_per_recipe + 1;
  std::map<char, int> verdicts;
  int specs = 0;
  int paths = 0;
  std::string roomy;
  std::string last_failure;
  const auto property = [&] {
    const Recipe recipe = pick_recipe();
    for (int numbers = 0; numbers < specs_per_recipe; ++numbers) {
      const Trial trial = run_trial(recipe, numbers);
      std::string faults;
      for (const std::string& fault : trial.faults) faults += fault + "\n";
      if (!faults.empty()) RC_FAIL(last_failure = trial.text + faults);
      save_if_weak(trial, std::to_string(recipe.seed) + "_" + std::to_string(numbers));
      for (char verdict : trial.verdicts) ++verdicts[verdict];
      roomy += trial.roomy;
      ++specs;
      paths += trial.paths;
    }
  };
  const auto outcome = rc::detail::checkTestable(property, rc::detail::TestMetadata{}, parameters);
  std::ostringstream message;
  rc::detail::printResultMessage(outcome, message);
  // RapidCheck runs a failing case once more for its message, and a fault of a timed run may not recur.
  if (message.str().find(last_failure) == std::string::npos) message << last_failure;
  REQUIRE_MESSAGE(outcome.is<rc::detail::SuccessResult>(), message.str());
  MESSAGE(specs, " specs, ", paths, " whole reference trajectories; claims: ", verdicts['V'], " verified, ",
          verdicts['X'], " violated, ", verdicts['?'], " unknown; of ",
          std::ssize(roomy) - std::ranges::count(roomy, '-'), " with room to spare, ",
          std::ranges::count(roomy, '?'), " unknown");
  // An analysis that decides nothing, or a reference that gives up, would contradict nothing.
  CHECK(verdicts['V'] > specs / 2);
  CHECK(verdicts['X'] > specs / 2);
  CHECK(paths > 4 * specs);
}

}  // namespace nncs::test
