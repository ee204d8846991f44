#include "driver/session/limit_search.h"

#include <fmt/format.h>

#include "model/error.h"
#include "report/decimal.h"
#include "report/json_text.h"
#include "runtime/analysis/deadline.h"
#include "runtime/search/bracket.h"
#include "verifier/command/stopwatch.h"

namespace nncs {
namespace {

Model load_at(const LimitQuestion& question, const LoadWithValue& load, double value) {
  try {
    return load(shortest_decimal(value));
  } catch (const InputError& error) {
    throw RenderedError(fmt::format("nncsc: error: 'limit' cannot read the spec with {}:\n{}",
                                    question.setting(value), error.what()));
  }
}

std::string limit_shortfall(const LimitQuestion& question, const Bracket& bracket, const Deadline& deadline) {
  if (bracket.violated == question.from)
    return "a spec is violated at --from already; start where all of them hold";
  if (bracket.verified == question.to)
    return "all specs hold at --to; search further to find where one fails";
  if (deadline.passed()) return deadline.interrupted() ? "interrupted" : "the time ran out";
  if (!bracket.verified)
    return "no value was verified, not even --from; `nncsc run` with that value says why";
  return bracket.violated ? "the values in between were not decided" : "the values beyond were not decided";
}

}  // namespace

std::string LimitQuestion::setting(double value) const { return constant + " = " + shortest_decimal(value); }

Model check_limit_ends(const LimitQuestion& question, const LoadWithValue& load) {
  Model first = load_at(question, load, question.from);
  load_at(question, load, question.to);
  if (first.specs.empty()) throw InputError(first.path + " has no spec whose limit could be found");
  return first;
}

LimitResult find_limit(const LimitQuestion& question, const LoadWithValue& load, KernelStore& store,
                       Executor& executor, const AnalysisOptions& options,
                       const std::function<void(const Probe&)>& tried) {
  const Deadline deadline(options);
  LimitResult limit{question};
  const auto is_whole = [](double x) { return x == std::floor(x); };
  const auto decide = [&](double value, double effort) -> std::optional<Verdict> {
    Probe probe{value};
    const Stopwatch loading;
    try {
      probe.model = load_at(question, load, value);
    } catch (const RenderedError&) {
      // Between whole numbers, a value that the spec does not take shows that it wants whole ones.
      if (is_whole(value) || !is_whole(question.from) || !is_whole(question.to)) throw;
      return std::nullopt;
    }
    probe.timings.load = loading.seconds();
    probe.model.settings.effort *= effort;
    const Stopwatch watch;
    probe.kernels = store.kernels_for(probe.model);
    probe.result = analyse(probe.model, *probe.kernels, executor, deadline.remaining());
    probe.model = model_as_analysed(probe.model, probe.result);
    probe.timings.compile = probe.kernels->compile_seconds();
    probe.timings.analysis = watch.seconds() - probe.timings.compile;

    limit.timings.load += probe.timings.load;
    limit.timings.compile += probe.timings.compile;
    limit.timings.analysis += probe.timings.analysis;
    ++limit.runs;
    if (tried) tried(probe);
    const Verdict verdict = probe.result.verdict();
    if (verdict != Verdict::unknown)
      (verdict == Verdict::verified ? limit.verified : limit.violated) = std::move(probe);
    return verdict;
  };
  const Bracket bracket =
      find_bracket(question.from, question.to, question.gap, decide, [&] { return deadline.passed(); });
  const auto value_of = [](const std::optional<Probe>& probe) {
    return probe ? std::optional(probe->value) : std::nullopt;
  };
  if (value_of(limit.verified) != bracket.verified || value_of(limit.violated) != bracket.violated)
    throw std::logic_error("the ends of a bracket are not the last values with their verdicts");
  if (!bracket.closed) limit.shortfall = limit_shortfall(question, bracket, deadline);
  limit.seconds = deadline.seconds();
  return limit;
}

std::string limit_text(const LimitResult& limit) {
  const LimitQuestion& question = limit.question;
  std::string text;
  if (limit.verified) text += "verified  at " + question.setting(limit.verified->value) + '\n';
  if (limit.violated) {
    const std::vector<SpecResult>& specs = limit.violated->result.specs;
    const auto broken = std::ranges::find(specs, Verdict::violated, &SpecResult::verdict) - specs.begin();
    text += fmt::format("violated  at {}, which breaks {}\n", question.setting(limit.violated->value),
                        limit.violated->model.specs[broken].name);
  }
  if (!limit.shortfall.empty())
    text += fmt::format("The limit is not bracketed to {:g} %: {}.\n", 100 * question.gap, limit.shortfall);
  return text +
         fmt::format("\n{} run{} in {:.2f} s\n", limit.runs, limit.runs == 1 ? "" : "s", limit.seconds);
}

std::string limit_json(const LimitResult& limit) {
  const auto number = [](const std::optional<Probe>& probe) {
    return probe ? shortest_decimal(probe->value) : "null";
  };
  std::vector members{json_member("format", std::to_string(result_format)),
                      json_member("of", json_string(limit.question.constant)),
                      json_member("verified", number(limit.verified)),
                      json_member("violated", number(limit.violated)),
                      json_member("gap", shortest_decimal(limit.question.gap)),
                      json_member("runs", std::to_string(limit.runs)),
                      json_member("seconds", timings_json(limit.timings))};
  if (!limit.shortfall.empty()) members.push_back(json_member("reason", json_string(limit.shortfall)));
  return json_document(members);
}

}  // namespace nncs
