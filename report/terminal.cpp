#include "report/terminal.h"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <cstdlib>

#include "report/decimal.h"
#include "report/descriptor.h"

namespace nncs {
namespace {

constexpr std::string_view erase_line = "\r\x1b[K";

/// The width of the column of verdicts, under which a spec's details are indented.
constexpr int verdict_columns = 10;

/// Pads by characters rather than bytes, since names may be Greek.
template <class Named>
std::string padded_name(const std::vector<Named>& all, std::size_t index) {
  const auto columns = [](const Named& named) {
    return std::ranges::count_if(named.name, [](unsigned char byte) { return (byte & 0xC0U) != 0x80U; });
  };
  const auto widest = columns(*std::ranges::max_element(all, {}, columns));
  return all[index].name + std::string(static_cast<std::size_t>(widest - columns(all[index])), ' ');
}

std::string verdict_text(Verdict verdict, bool colour) {
  std::string text = fmt::format("{:{}}", verdict_name(verdict), verdict_columns);
  if (!colour) return text;
  constexpr std::array codes{32, 31, 33};
  return fmt::format("\x1b[1;{}m{}\x1b[0m", codes.at(static_cast<std::size_t>(verdict)), text);
}

/// Rounded down, so that 100 % means all.
std::string share_text(double share) { return fmt::format("{:g} %", std::floor(share * 1000) / 10); }

std::string duration_text(double seconds) {
  return seconds < 1 ? fmt::format("{:.1f} ms", seconds * 1e3) : fmt::format("{:.2f} s", seconds);
}

std::string pieces_text(std::int64_t pieces) {
  return fmt::format("{} piece{}", pieces, pieces == 1 ? "" : "s");
}

std::string detail_line(std::string_view text) {
  return text.empty() ? "" : fmt::format("{:{}}{}\n", "", verdict_columns, text);
}

std::string counterexample_text(const Model& model, const Counterexample& example) {
  std::vector<std::string> values;
  for (std::size_t i = 0; i < model.start_size(); ++i) {
    const Variable& variable = model.start_variable(i);
    if (variable.varies())
      values.push_back(variable.name + " = " + shortest_decimal(example.scenario.start[i]));
  }
  if (values.empty()) values.emplace_back("the only start");
  std::string text = detail_line(fmt::format("at t = {:g}, from {}", example.time, fmt::join(values, ", ")));
  if (model.disturbances.empty()) return text;
  return text +
         detail_line(
             example.scenario.readings.empty()
                 ? "under a disturbance signal that --json writes out"
                 : "under a disturbance signal, and other values at the samples, that --json writes out");
}

std::string spec_text(const Model& model, std::size_t index, const SpecResult& outcome, bool colour) {
  std::string text = verdict_text(outcome.verdict, colour);
  const std::string name = padded_name(model.specs, index);
  if (outcome.verdict == Verdict::unknown) {
    return text +
           fmt::format("{}  proved for {} of the initial set, and up to t = {:g} for all of it\n", name,
                       share_text(outcome.share_proved), outcome.time_reached) +
           detail_line(outcome.reason) + detail_line(outcome.advice);
  }
  if (outcome.margin && std::isfinite(*outcome.margin)) {
    text += fmt::format(
        "{}  {} {}{}\n", name, outcome.verdict == Verdict::verified ? "margin at least" : "by at least",
        decimal_below(*outcome.margin, 3),
        outcome.simulated_margin ? fmt::format(", simulated {:.3g}", *outcome.simulated_margin) : "");
  } else {
    text += model.specs[index].name + '\n';
  }
  if (outcome.counterexample) text += counterexample_text(model, *outcome.counterexample);
  return outcome.closure ? text + detail_line(closure_text(outcome)) : text;
}

std::string enclosure_text(const Model& model, const TimedBox& box) {
  std::string text = fmt::format("\nEvery trajectory at t = {:g}:\n", box.from);
  for (std::size_t i = 0; i < box.states.size(); ++i) {
    text += fmt::format("  {} in [{}, {}]\n", padded_name(model.states, i),
                        decimal_below(box.states[i].lo, 6), decimal_above(box.states[i].hi, 6));
  }
  return text;
}

std::string why_enclosure_stops(const Model& model, const Result& result, bool full) {
  if (std::ssize(result.samples) > model.periods() || (model.forever && !full)) return "";
  if (full || result.specs.empty())
    return fmt::format("The analysis ended without an enclosure from there to t = {:g}.\n",
                       model.horizon.time);
  const bool undecided = std::ranges::count(result.specs, Verdict::unknown, &SpecResult::verdict) > 0;
  return fmt::format("The enclosure stops there because {}; --full goes on towards t = {:g}.\n",
                     undecided ? "it could decide no more" : "every spec is decided", model.horizon.time);
}

}  // namespace

bool is_terminal(int descriptor) {
  const char* kind = std::getenv("TERM");
  return ::isatty(descriptor) != 0 && (kind == nullptr || std::string_view(kind) != "dumb");
}

bool wants_colour(int descriptor) {
  const char* forbidden = std::getenv("NO_COLOR");
  return is_terminal(descriptor) && (forbidden == nullptr || *forbidden == '\0');
}

std::string result_text(const Model& model, const Result& result, const Timings& timings, bool colour,
                        bool full) {
  std::string text = result.specs.empty() ? "There is no spec to decide.\n" : "";
  for (std::size_t i = 0; i < result.specs.size(); ++i) text += spec_text(model, i, result.specs[i], colour);
  if (result.samples.size() > 1)
    text += enclosure_text(model, result.samples.back()) + why_enclosure_stops(model, result, full);
  return text + effort_text(result.pieces, result.order, timings);
}

std::string effort_text(std::int64_t pieces, int order, const Timings& timings) {
  return fmt::format("\n{}{}; load {}, compile {}, analysis {}\n", pieces_text(pieces),
                     order > 0 ? fmt::format(", order {}", order) : "", duration_text(timings.load),
                     duration_text(timings.compile), duration_text(timings.analysis));
}

ProgressLine::~ProgressLine() {
  if (shown_) std::ignore = write_all(descriptor_, erase_line);
}

void ProgressLine::update(const Progress& progress) {
  if (!enabled_ || progress.seconds < next_seconds_) return;
  next_seconds_ = progress.seconds + 0.1;
  shown_ = true;
  enabled_ = write_all(descriptor_,
                       fmt::format("{}{} proved, {}, {:.1f} s", erase_line, share_text(progress.share_proved),
                                   pieces_text(progress.pieces), progress.seconds));
}

}  // namespace nncs
