#include "runtime/search/map/surveyor.h"

namespace nncs {
namespace {

/// A wave is this many parcels and this share of all, so that little is done past the gap, and each parcel
/// sees most of what the earlier ones have proved.
constexpr std::size_t least_map_wave = 16;
constexpr std::size_t map_wave_divisor = 32;

/// Keeps the atlas, and the file that lists it, within a few hundred megabytes.
constexpr std::size_t most_parcel_sides = 2'000'000;

/// A parcel that simulations show no hope for is left alone below this share of the gap.
constexpr double lost_share = 0.1;

}  // namespace

Surveyor::Surveyor(const Model& model, KernelSource& kernels, Brief brief)
    : kernels_(kernels),
      brief_(std::move(brief)),
      problem_(model, kernels),
      atlas_(problem_),
      shares_(model.specs.size()) {
  wait(0);
}

std::vector<std::size_t> Surveyor::open_specs() const {
  std::vector<std::size_t> specs;
  for (std::size_t s = 0; s < shares_.size(); ++s) {
    if (shares_[s].unknown > brief_.gap) specs.push_back(s);
  }
  return specs;
}

bool Surveyor::is_full() const {
  return atlas_.parcels().size() * problem_.model.start_size() > most_parcel_sides;
}

void Surveyor::wait(std::size_t parcel) { waiting_.emplace(atlas_[parcel].volume().hi, parcel); }

std::optional<Box> Surveyor::recall_lost() {
  if (lost_.empty()) return std::nullopt;
  Box first = atlas_[lost_.front()].start();
  for (const std::size_t parcel : std::exchange(lost_, {})) wait(parcel);
  return first;
}

void Surveyor::survey(Explorer& explorer, double work) {
  const Model stretch = explorer.stretch();
  Problem problem(stretch, kernels_);
  Invariant& invariant = explorer.invariant();
  problem.lookout = [&](const Muster& muster) {
    atlas_.receive(muster);
    return invariant.receive(muster);
  };
  const auto foresight = [&](std::size_t spec, std::span<const double> values, std::int64_t sample,
                             double margin) {
    for (std::size_t g = 0; g < invariant.goals().size(); ++g) {
      if (invariant.goals()[g].spec == spec && invariant.holds(g, values, sample))
        return invariant.goals()[g].refute ? Verdict::violated : Verdict::verified;
    }
    if (sample == stretch.periods() && invariant.rests_from(values, stretch.period.nearest))
      return margin < 0 ? Verdict::violated : Verdict::verified;
    Box box(stretch.start_size());
    std::ranges::transform(values.first(box.size()), box.begin(), point);
    return atlas_.verdict_on(box, spec);
  };
  survey(problem, foresight, work);
}

void Surveyor::survey(const Problem& problem, const Foresight& foresight, double work) {
  Mapper mapper(problem, foresight, brief_.order, brief_.stop);
  for (auto specs = open_specs(); !specs.empty() && has_waiting() && work > 0 && !is_full() && !brief_.stop();
       specs = open_specs()) {
    std::vector<std::size_t> wave;
    for (; has_waiting() && wave.size() < least_map_wave + atlas_.parcels().size() / map_wave_divisor;
         waiting_.pop())
      wave.push_back(waiting_.top().second);
    std::vector<Mapper::Advice> advice(wave.size());
    for_each_task(brief_.workers, wave.size(), [&](std::size_t i) {
      if (!brief_.stop()) advice[i] = mapper.process(atlas_[wave[i]], specs);
    });
    for (std::size_t i = 0; i < wave.size(); ++i) {
      work -= advice[i].work;
      follow(wave[i], advice[i], specs);
    }
    atlas_.publish();
    double unknown = 0;
    for (std::size_t s = 0; s < shares_.size(); ++s) {
      shares_[s] = atlas_.shares(s);
      unknown = std::max(unknown, shares_[s].unknown);
    }
    if (brief_.progress) brief_.progress(1 - unknown);
  }
}

void Surveyor::follow(std::size_t index, const Mapper::Advice& advice, std::span<const std::size_t> specs) {
  const Parcel& parcel = atlas_[index];
  const auto is_open = [&](std::size_t spec) { return parcel.verdict(spec) == Verdict::unknown; };
  if (parcel.counts() == Truth::no || (parcel.counts() == Truth::yes && std::ranges::none_of(specs, is_open)))
    return;
  const bool may_cut = brief_.may_cut && advice.entry;
  if (advice.lost && (!may_cut || parcel.volume().hi < lost_share * brief_.gap)) {
    lost_.push_back(index);
  } else if (may_cut && atlas_.halve(problem_.model, index, *advice.entry)) {
    for (const std::size_t half : {index, atlas_.parcels().size() - 1}) wait(half);
  }
}

}  // namespace nncs
