#include "tests/runtime/proof/property.h"

#include <doctest/doctest.h>
#include <rapidcheck.h>
#include <rapidcheck/detail/TestListenerAdapter.h>

#include <algorithm>
#include <array>
#include <cfloat>
#include <cmath>
#include <cstdlib>
#include <numbers>
#include <sstream>

namespace nncs {
namespace {

std::uint64_t setting(const char* name) {
  const char* text = std::getenv(name);
  return text == nullptr ? 1 : std::stoull(text);
}

}  // namespace

int Draw::choose(int lo, int hi) { return *rc::gen::resize(rc::kNominalSize, rc::gen::inRange(lo, hi + 1)); }

/// Knuth's 64-bit congruential generator, with its weak low bits mixed with the high ones.
std::uint64_t Draw::bits() {
  state_ = state_ * 6364136223846793005U + 1442695040888963407U;
  const std::uint64_t mixed = (state_ ^ (state_ >> 32)) * 6364136223846793005U;
  return mixed ^ (mixed >> 32);
}

double Draw::uniform(double lo, double hi) {
  const double share = static_cast<double>(bits() >> 11) * 0x1p-53;
  return std::clamp(lo * (1 - share) + hi * share, lo, hi);
}

double Draw::size(int lo, int hi) {
  const double mantissa = uniform(1, 2);
  return std::ldexp(mantissa, lo + below(hi - lo + 1));
}

double Draw::scale() {
  if (!one_in(4)) return size(-4, 3);
  return one_in(4) ? size(-1074, -1010) : (one_in(2) ? size(-1010, 1020) : size(-200, 200));
}

double Draw::number() {
  constexpr std::array special{0.0,    1.0,      0.5,     3.0,     700.0,       710.0,
                               0x1p20, 0x1p-900, DBL_MAX, DBL_MIN, DBL_TRUE_MIN};
  const double side = sign();
  switch (below(6)) {
    case 0:
      return side * special.at(below(special.size()));
    case 1:
      return side * std::round(size(0, 20)) * std::numbers::pi / 2;
    case 2:
      return side * size(-60, 21);
    default:
      return side * scale();
  }
}

Interval Draw::interval() {
  const double first = number();
  if (one_in(3)) return {first, first};
  if (one_in(12)) return one_in(2) ? Interval{first, INFINITY} : Interval{-INFINITY, first};
  const double second = one_in(2) ? number() : first * (1 - size(-53, -1));
  return {std::min(first, second), std::max(first, second)};
}

double Draw::within(Interval range) {
  const double lo = std::max(range.lo, -DBL_MAX);
  const double hi = std::min(range.hi, DBL_MAX);
  if (one_in(2)) return one_in(2) ? lo : hi;
  return one_in(4) ? std::clamp(number(), lo, hi) : uniform(lo, hi);
}

void for_all(int cases, const std::function<void(Draw&)>& property) {
  rc::detail::TestParams params;
  params.seed = setting("NNCS_PROPERTY_SEED");
  params.maxSuccess = static_cast<int>(cases * setting("NNCS_PROPERTY_SCALE"));
  REQUIRE(params.maxSuccess > 0);
  rc::detail::TestListenerAdapter silent;
  const rc::detail::TestResult result = rc::detail::checkTestable(
      [&] {
        Draw draw(*rc::gen::noShrink(rc::gen::resize(rc::kNominalSize, rc::gen::arbitrary<std::uint64_t>())));
        property(draw);
      },
      rc::detail::TestMetadata{}, params, silent, std::unordered_map<std::string, rc::detail::Reproduce>{});
  std::ostringstream report;
  rc::detail::printResultMessage(result, report);
  CHECK_MESSAGE(result.is<rc::detail::SuccessResult>(), report.str());
}

void refute(std::string_view what, std::source_location where) {
  throw rc::detail::CaseResult(
      rc::detail::CaseResult::Type::Failure,
      std::string(where.file_name()) + ":" + std::to_string(where.line()) + ": " + std::string(what));
}

void expect_at_most(double value, double limit, std::string_view what, std::source_location where) {
  if (value <= limit) return;
  std::ostringstream text;
  text << what << ": " << value << " is above " << limit;
  refute(text.str(), where);
}

}  // namespace nncs
