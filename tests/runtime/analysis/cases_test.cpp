#include <filesystem>
#include <fstream>
#include <set>
#include <sstream>

#include "model/error.h"
#include "tests/runtime/analysis/support.h"

namespace nncs::test {

// A file's first line is `// expect: ` and then a verdict, `not` and a verdict, or `error` and its line.
TEST_CASE("each file in cases/ gives what its first line says") {
  const std::filesystem::directory_iterator folder(NNCS_SOURCE_DIR "/tests/runtime/analysis/cases");
  const std::set<std::filesystem::path> paths(begin(folder), end(folder));
  REQUIRE(!paths.empty());
  for (const std::filesystem::path& path : paths) {
    std::ostringstream contents;
    contents << std::ifstream(path).rdbuf();
    const std::string text = contents.str();
    const std::string prefix = "// expect: ";
    const std::string expected = text.substr(prefix.size(), text.find('\n') - prefix.size());
    INFO(path.filename().string(), " expects ", expected);
    REQUIRE(text.starts_with(prefix));
    if (expected.starts_with("error ")) {
      const std::string place = "test.nncs:" + expected.substr(6) + ":";
      CHECK_THROWS_WITH_AS(analyse_text(text), doctest::Contains(place.c_str()), InputError);
      continue;
    }
    const Verdict verdict = analyse_text(text).verdict();
    const std::string found =
        verdict == Verdict::verified ? "verified" : (verdict == Verdict::violated ? "violated" : "unknown");
    if (expected.starts_with("not ")) {
      CHECK(found != expected.substr(4));
    } else {
      CHECK(found == expected);
    }
  }
}

}  // namespace nncs::test
