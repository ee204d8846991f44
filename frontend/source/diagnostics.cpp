#include "frontend/source/diagnostics.h"

#include <algorithm>
#include <tuple>

#include "frontend/limits.h"
#include "model/error.h"

namespace nncs {
namespace {

/// A function that is called twice would otherwise be blamed twice.
bool is_repeat(const std::vector<Diagnostic>& earlier, const Diagnostic& diagnostic) {
  return std::ranges::any_of(earlier, [&](const Diagnostic& other) {
    return other.range.source == diagnostic.range.source && other.range.begin == diagnostic.range.begin &&
           other.message == diagnostic.message;
  });
}

/// File by file, and from top to bottom in each.
std::vector<const Diagnostic*> in_reading_order(const std::vector<Diagnostic>& diagnostics) {
  std::vector<const Diagnostic*> ordered;
  ordered.reserve(diagnostics.size());
  for (const Diagnostic& diagnostic : diagnostics) ordered.push_back(&diagnostic);
  std::ranges::sort(ordered, {}, [&](const Diagnostic* diagnostic) {
    const auto first_in_file = std::ranges::find(diagnostics, diagnostic->range.source,
                                                 [](const Diagnostic& other) { return other.range.source; });
    return std::tuple(first_in_file, diagnostic->range.begin, diagnostic);
  });
  return ordered;
}

class Renderer {
 public:
  explicit Renderer(bool colour) : colour_(colour) {}

  void add(const Diagnostic& diagnostic, std::string_view severity, std::string_view style) {
    heading(diagnostic.range, severity, style, diagnostic.message);
    if (!diagnostic.hint.empty())
      text_ += concat("      = ", styled("1;36", "hint:"), " ", diagnostic.hint, "\n");
    for (const Note& note : diagnostic.notes) heading(note.range, "note:", "1;36", note.message);
  }

  [[nodiscard]] const std::string& text() const { return text_; }

 private:
  [[nodiscard]] std::string styled(std::string_view style, std::string_view text) const {
    return colour_ ? concat("\x1b[", style, "m", text, "\x1b[0m") : std::string(text);
  }

  void heading(const Range& range, std::string_view severity, std::string_view style,
               const std::string& message) {
    text_ += concat(styled("1", range.place() + ":"), " ", styled(style, severity), " ", message, "\n");
    if (!range.source->text.empty()) excerpt(range);
  }

  /// The line that `range` starts on, or the part of a long line around it, and a caret below.
  void excerpt(const Range& range) {
    constexpr std::size_t reach = 100;
    const std::string_view all = range.source->text;
    const std::size_t at = range.begin;
    const std::size_t line_begin = at == 0 ? 0 : all.rfind('\n', at - 1) + 1;
    const std::size_t line_end = std::min(all.find('\n', at), all.size());
    std::size_t begin = at - line_begin > reach ? at - reach / 2 : line_begin;
    std::size_t end = std::min(line_end, at + reach);
    while (begin < at && continues_character(all[begin])) ++begin;
    while (end < line_end && continues_character(all[end])) ++end;

    const std::string_view lead = begin > line_begin ? "..." : "";
    std::string line = concat(lead, all.substr(begin, end - begin), end < line_end ? "..." : "");
    // A tab would shift the caret, and other control characters would command the terminal.
    std::ranges::replace_if(line, [](unsigned char byte) { return byte < ' ' || byte == 0x7F; }, ' ');
    const std::size_t indent = lead.size() + characters(all.substr(begin, at - begin));
    std::string caret(std::max<std::size_t>(characters(range.text().substr(0, end - at)), 1), '~');
    caret.front() = '^';

    const std::string number = std::to_string(range.line);
    const std::size_t gutter = std::max<std::size_t>(number.size(), 5);
    text_ += concat(std::string(gutter - number.size(), ' '), number, " | ", line, "\n");
    text_ += concat(std::string(gutter, ' '), " | ", std::string(indent, ' '), styled("1;32", caret), "\n");
  }

  bool colour_;
  std::string text_;
};

}  // namespace

void reject(const Range& range, std::string message, std::string hint, std::vector<Note> notes) {
  throw Rejection({range, std::move(message), std::move(hint), std::move(notes)});
}

void Diagnostics::error(Diagnostic diagnostic) {
  if (is_repeat(errors_, diagnostic)) return;
  if (errors_.size() == limits::errors) fatal({diagnostic.range, "too many errors; stopping here"});
  errors_.push_back(std::move(diagnostic));
}

void Diagnostics::warning(Diagnostic diagnostic) {
  if (warnings_.size() < limits::warnings && !is_repeat(warnings_, diagnostic)) {
    warnings_.push_back(std::move(diagnostic));
  }
}

void Diagnostics::fatal(Diagnostic diagnostic) {
  last_word_ = std::move(diagnostic);
  throw Abandonment();
}

std::string Diagnostics::render(bool colour) const {
  Renderer renderer(colour);
  for (const Diagnostic* diagnostic : in_reading_order(failed() ? errors_ : warnings_)) {
    renderer.add(*diagnostic, failed() ? "error:" : "warning:", failed() ? "1;31" : "1;35");
  }
  if (last_word_) renderer.add(*last_word_, "error:", "1;31");
  return renderer.text();
}

void Diagnostics::refuse(bool colour) const {
  if (!has_errors()) throw std::logic_error("the spec was refused without a reason");
  std::string report = render(colour);
  report.pop_back();
  throw InputError(report);
}

}  // namespace nncs
