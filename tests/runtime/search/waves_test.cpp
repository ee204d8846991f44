#include "runtime/search/waves.h"

#include <doctest/doctest.h>

namespace nncs {
namespace {

TEST_CASE("effort is renewed only while a spec that may be verified gains") {
  Ledger spent{.waiting = {Piece{.aims = {{true}, {false}}}},
               .specs = {{.share_proved = 0.25}},
               .work = 12,
               .work_limit = 10};
  fill_wave(spent);
  REQUIRE(spent.wave.empty());
  const auto renews = [](Ledger ledger, std::vector<double> shares) {
    return renew_while_gaining(ledger, 10, shares);
  };
  CHECK_FALSE(renews(spent, {0.25}));
  Ledger hopeless = spent;
  hopeless.specs[0].given_up = {Doubt::Cause::too_wide};
  CHECK_FALSE(renews(hopeless, {}));

  std::vector<double> shares;
  CHECK(renew_while_gaining(spent, 10, shares));
  CHECK(spent.work_limit == 22);
  CHECK_FALSE(renews(spent, shares));
  fill_wave(spent);
  CHECK(spent.wave.size() == 1);
}

}  // namespace
}  // namespace nncs
