#pragma once

#include <doctest/doctest.h>

#include <filesystem>
#include <string>
#include <vector>

#include "frontend/frontend.h"

namespace nncs::frontend_test {

/// Loads a spec named `spec.nncs`, and checks the model against the promises of its headers.
Loaded load(const std::string& text, const LoadOptions& options = {});

/// The rendered errors of a spec; empty if it loads.
std::string errors_of(const std::string& text, const LoadOptions& options = {});

/// A spec with states x and y, in which `expression` is the next value of x.
std::string with_expression(const std::string& expression, const std::string& declarations = "");

/// Values for the leaves of a graph.
struct Point {
  std::vector<double> states;
  std::vector<double> inputs;
  double step = 0;
  double argument = 0;
};

/// A plain interpreter in doubles. A condition gives 1 or 0.
double value_at(const Graph& graph, NodeId id, const Point& point);

/// The value of `expression` at x and y.
double value_of(const std::string& expression, double x = 0, double y = 0,
                const std::string& declarations = "");

std::string repeated(const std::string& text, int times);

inline bool contains(const std::string& text, const std::string& part) {
  return text.find(part) != std::string::npos;
}

/// A new folder that is removed with all it holds.
class Folder {
 public:
  Folder();
  Folder(const Folder&) = delete;
  Folder& operator=(const Folder&) = delete;
  ~Folder();

  std::filesystem::path write(const std::string& name, const std::string& bytes) const;
  [[nodiscard]] const std::filesystem::path& path() const { return path_; }

 private:
  std::filesystem::path path_;
};

}  // namespace nncs::frontend_test
