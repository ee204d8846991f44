#include "runtime/proof/network/patchwork.h"

namespace nncs {
namespace {

constexpr std::size_t most_patches = 4096;

/// Rising marks, from one at or below the range to one at or above it. None if they are too many.
std::vector<double> marks_around(Interval range, Ruler ruler) {
  double count = std::floor((range.lo - ruler.origin) / ruler.pitch);
  const auto mark = [&] { return ruler.origin + count * ruler.pitch; };
  if (mark() > range.lo) --count;
  std::vector marks{mark()};
  if (!(marks[0] <= range.lo)) return {};
  do {
    ++count;
    if (!(mark() > marks.back()) || marks.size() > most_patches) return {};
    marks.push_back(mark());
  } while (marks.back() < range.hi);
  return marks;
}

}  // namespace

const Patch& Patchwork::at(const Call& call, std::span<const Signal> box) {
  std::vector<double> key{static_cast<double>(call.id), static_cast<double>(call.network)};
  key.insert(key.end(), call.weights.begin(), call.weights.end());
  for (const Signal& side : box) key.insert(key.end(), {side.range.lo, side.range.hi});
  std::unique_lock lock(mutex_);
  Entry& entry = entries_[std::move(key)];
  lock.unlock();
  std::call_once(entry.made, [&] {
    Mosaic& mosaic = call.mosaic;
    if (!mosaic.begin(0, call.network, box, call.weights, nullptr)) return;
    std::vector<double> slopes = call.tiler.lay(mosaic, {call.id, true});
    slopes.resize(mosaic.readings() * mosaic.varying().size());
    entry.patch = mosaic.summarise(slopes);
    work_ += std::llround(mosaic.take_work());
  });
  return entry.patch;
}

std::vector<const Patch*> Patchwork::over(const Call& call, std::span<const Signal> inputs,
                                          std::span<const Ruler> rulers) {
  if (rulers.size() != inputs.size()) return {};
  std::vector<std::vector<double>> marks;
  std::size_t count = 1;
  for (std::size_t i = 0; i < inputs.size(); ++i) {
    marks.push_back(marks_around(inputs[i].range, rulers[i]));
    if (marks[i].empty()) return {};
    count *= marks[i].size() - 1;
    if (count > most_patches) return {};
  }
  std::vector<const Patch*> patches;
  std::vector<Signal> box(inputs.size());
  for (std::size_t number = 0; number < count; ++number) {
    for (std::size_t i = 0, rest = number; i < box.size(); rest /= marks[i++].size() - 1) {
      const std::size_t place = rest % (marks[i].size() - 1);
      box[i].range = {marks[i][place], marks[i][place + 1]};
    }
    const Patch& patch = at(call, box);
    if (patch.outputs.empty() || !std::ranges::all_of(patch.outputs, is_finite)) return {};
    patches.push_back(&patch);
  }
  return patches;
}

}  // namespace nncs
