#pragma once

namespace nncs {

/// The places at which the first release misread a spec or a network. Its checkpoints name the model that it
/// made, so a spec that reaches such a place is read once more without corrections, for `Model::uncorrected`.
class Corrections {
 public:
  explicit Corrections(bool enabled = true, bool with_matrices = true)
      : enabled_(enabled), with_matrices_(with_matrices) {}

  /// Whether to take the right reading. To be asked only where the two may differ.
  [[nodiscard]] bool apply() {
    applied_ = enabled_;
    return enabled_;
  }

  [[nodiscard]] bool applied() const { return applied_; }

  /// Whether a large product with a matrix may become one node. That release wrote it out, with the same
  /// meaning.
  [[nodiscard]] bool with_matrices() const { return with_matrices_; }
  /// Notes a construct that it would have refused, so that it has no checkpoint of this spec.
  void note_novelty() { novel_ = true; }
  [[nodiscard]] bool novel() const { return novel_; }

 private:
  bool enabled_;
  bool with_matrices_;
  bool novel_ = false;
  bool applied_ = false;
};

}  // namespace nncs
