#include "report/picture/picture.h"

#include <doctest/doctest.h>
#include <unistd.h>

#include <cstdlib>
#include <filesystem>
#include <fstream>
#include <iterator>

#include "model/error.h"
#include "report/picture/reach.h"
#include "report/picture/samples.h"
#include "report/picture/shown_leaves.h"
#include "runtime/analysis/analysis.h"
#include "runtime/schedule/thread_pool.h"
#include "tests/report/picture/inside.h"
#include "tests/runtime/search/compiled_spec.h"

namespace nncs {
namespace {

constexpr const char* spiral = R"(// </pre><script>document.title = "injected"</script> <b id="bold">
state x in [0.9, 1.1];
state v in [-0.1, 0.1];
input u;
let energy = x^2 + v^2;
network damper { input 1; dense 1 tanh { weights = [[-0.5]]; bias = [0]; } }
controller every 0.5 { u = damper(v); }
plant { x' = v; v' = -x + u; }
horizon 8 steps;
spec bounded: always energy < 2;
spec stays: always x >= -0.45;
)";

struct Analysed : CompiledSpec {
  explicit Analysed(const std::string& text) : CompiledSpec(text) {}
  SerialExecutor serial;
  Result result = analyse(model, jit, serial, {.full = true, .keep_leaves = true});

  Subject subject() { return {model, result, jit, serial}; }

  /// Replaces the leaves by a grid over the first two states, with a diagonal of undecided ones.
  void tile(int count) {
    const Leaf whole{
        {{0.9, 1.1}, {-0.1, 0.1}}, true, result.leaves.front().order, result.leaves.front().level};
    const auto part = [count](Interval range, int i) {
      const double width = (range.hi - range.lo) / count;
      return Interval{range.lo + i * width, range.lo + (i + 1) * width};
    };
    result.leaves.clear();
    for (int i = 0; i < count * count; ++i) {
      result.leaves.push_back({{part(whole.start[0], i / count), part(whole.start[1], i % count)},
                               i / count != i % count,
                               whole.order,
                               whole.level});
    }
    result.specs[0].verdict = Verdict::unknown;
  }
};

bool has_text(const std::string& text, std::string_view part) { return text.find(part) != std::string::npos; }

/// The page as Chromium has it once its scripts have run; nothing if Chromium is not installed.
std::optional<std::string> page_in_browser(const std::string& page, const std::string& file_name) {
  if (std::system("command -v chromium >/dev/null") != 0) return std::nullopt;
  std::string folder = (std::filesystem::temp_directory_path() / "nncs-page-XXXXXX").string();
  REQUIRE(mkdtemp(folder.data()) != nullptr);
  std::ofstream(folder + '/' + file_name) << page;
  const std::string command =
      "cd '" + folder +
      "' && timeout 120 chromium --headless --disable-gpu --disable-quic --no-first-run "
      "--disable-background-networking --disable-component-update --disable-sync --user-data-dir=profile " +
      (geteuid() == 0 ? "--no-sandbox" : "") + " --dump-dom \"file://$PWD/" + file_name + "\" >dom 2>log";
  CHECK(std::system(command.c_str()) == 0);
  std::ifstream dom(folder + "/dom");
  std::string text(std::istreambuf_iterator<char>(dom), {});
  std::error_code ignored;
  std::filesystem::remove_all(folder, ignored);
  return text;
}

TEST_CASE("axes are checked by name") {
  const Model model = load_spec_text(spiral, "test.nncs").model;
  CHECK(plot_axes(model, "t, energy") == Axes{4, 3});
  for (const char* names : {"x", "x,y", "x,x", "x,v,u", ""}) {
    CHECK_THROWS_WITH_AS(plot_axes(model, names), doctest::Contains("x, v, u, energy, t"), InputError);
  }
}

TEST_CASE("the polygons hold the simulations, however many pieces are merged") {
  Analysed run(spiral);
  const std::vector<Axes> views{{0, 1}, {4, 0}, {2, 3}};
  for (const int count : {1, 6}) {
    run.tile(count);
    const Samples samples = simulate_samples(run.subject());
    const std::vector<Reach> reach = project_reach(run.subject(), views, samples.extents, 300);
    for (std::size_t view = 0; view < views.size(); ++view) {
      std::vector<Polygon> all = reach[view].decided;
      all.insert(all.end(), reach[view].undecided.begin(), reach[view].undecided.end());
      CHECK(all.size() <= 300);
      CHECK(reach[view].until == doctest::Approx(4));
      int outside = 0;
      for (const Trajectory& trajectory : samples.trajectories) {
        for (std::size_t row = 0; row < trajectory.rows(); row += 7) {
          const Point p{trajectory.at(row, views[view].x), trajectory.at(row, views[view].y)};
          outside +=
              std::ranges::none_of(all, [&](const Polygon& shape) { return holds_point(shape, p, 1e-4); })
                  ? 1
                  : 0;
        }
      }
      CHECK(outside == 0);
    }
    // The spiral winds round the origin and stays well away from it.
    CHECK(std::ranges::none_of(reach[0].undecided,
                               [](const Polygon& shape) { return holds_point(shape, {0, -0.3}, 0.1); }));
  }
}

TEST_CASE("a plot of a thousand pieces is small") {
  Analysed run(spiral);
  run.tile(32);
  const std::string svg = plot_svg(run.subject(), {0, 1});
  CHECK(svg.size() < 2'000'000);
  for (const char* label :
       {"Undecided pieces", "Initial set", "Simulations", "Unsafe: stays", "Counterexample to stays"}) {
    CHECK_MESSAGE(has_text(svg, label), label);
  }
}

TEST_CASE("a plot is the same for any threads and any order of the leaves") {
  Analysed run(spiral);
  run.tile(8);
  const std::string svg = plot_svg(run.subject(), {0, 1});
  std::ranges::reverse(run.result.leaves);
  ThreadPool pool(3);
  CHECK((plot_svg({run.model, run.result, run.jit, pool}, {0, 1}) == svg));
}

TEST_CASE("a violated spec's coarse enclosure is split until it reaches the horizon") {
  Analysed run(
      "state x in [-2, 2]; state v in [-1, 1]; controller every 0.25 {}"
      "plant { x' = v; v' = -sin(x) - v/4; } horizon 4; spec s: always x <= 1;");
  REQUIRE(run.result.leaves.size() == 1);
  const Samples samples = simulate_samples(run.subject());
  CHECK(shown_leaves(run.subject(), samples.extents).size() > 1);
  CHECK(project_reach(run.subject(), std::array{Axes{0, 1}}, samples.extents, 500)[0].until ==
        doctest::Approx(4));
}

TEST_CASE("a picture that is told to stop shows the boxes") {
  Analysed run(spiral);
  Subject hurried = run.subject();
  hurried.stop = [] { return true; };
  const std::string svg = plot_svg(hurried, {0, 1});
  CHECK(has_text(svg, ">Enclosure<"));
  CHECK((svg != plot_svg(run.subject(), {0, 1})));
  run.result.leaves.clear();
  CHECK((svg == plot_svg(run.subject(), {0, 1})));
}

TEST_CASE("awkward systems give pictures with finite coordinates") {
  for (const char* text :
       {"state x = 0; plant { x' = 0; } horizon 1; spec s: always x <= 1;",
        "state x = 1; controller every 0.5 {} plant { x' = x^2; } horizon 2; spec s: always x >= 0;",
        "state x in [-1, 1]; let r = log(x); plant { next x = x/2; } horizon 3000 steps; spec s: always x <= "
        "2;"}) {
    CAPTURE(text);
    Analysed run(text);
    const std::string page = report_html(run.subject());
    CHECK(has_text(page, "x against t"));
    for (const char* bad : {"nan ", " nan", "inf ", "-inf", "Minf", "linf"}) CHECK_FALSE(has_text(page, bad));
  }
}

TEST_CASE("the report works in a browser") {
  Analysed run(spiral);
  run.model.networks[0].path = "<i id=\"italic\">.onnx";
  run.model.networks[0].sha256 = "0123abcd";
  std::string page = report_html(run.subject());
  for (const char* part :
       {"verdict verified", "verdict violated", "with a margin of at least", "Counterexample to stays",
        "energy against t", "Pieces of the initial set", "0123abcd"}) {
    CHECK_MESSAGE(has_text(page, part), part);
  }
  page.insert(page.rfind("</body>"), R"(<script>
    const shown = () => [...document.querySelectorAll("#projections svg")]
        .filter(svg => svg.getBoundingClientRect().width > 0).map(svg => svg.querySelector("title").textContent);
    const before = shown();
    const choice = document.querySelector("select");
    choice.value = "v, energy";
    choice.dispatchEvent(new Event("change"));
    const broken = [...document.querySelectorAll("svg")].filter(svg =>
        new DOMParser().parseFromString(svg.outerHTML, "image/svg+xml").querySelector("parsererror")).length;
    document.body.dataset.seen = [before, shown(), broken, document.querySelectorAll("#bold, #italic").length,
        document.querySelector("pre").textContent.includes("<b id="), document.title].join("|");
  </script>)");
  const std::optional<std::string> dom = page_in_browser(page, "report.html");
  if (!dom) {
    MESSAGE("skipped: chromium is not on the PATH");
    return;
  }
  CHECK(has_text(*dom, "data-seen=\"v against x|energy against v|0|0|true|test.nncs \u2013 nncsc report\""));
}

}  // namespace
}  // namespace nncs
