#pragma once

namespace nncs {

/// The places at which the first release misread a spec or a network. Its checkpoints name the model that it
/// made, so a spec that reaches such a place is read once more without corrections, for `Model::uncorrected`.
class Corrections {
 public:
  explicit Corrections(bool enabled = true) : enabled_(enabled) {}

  /// Whether to take the right reading. To be asked only where the two may differ.
  [[nodiscard]] bool apply() {
    applied_ = enabled_;
    return enabled_;
  }

  [[nodiscard]] bool applied() const { return applied_; }

 private:
  bool enabled_;
  bool applied_ = false;
};

}  // namespace nncs
