#include "frontend/network/onnx/external_data.h"

#include <algorithm>
#include <charconv>

#include "frontend/network/size_limits.h"
#include "frontend/network/wording.h"
#include "frontend/text/decode.h"
#include "model/error.h"

namespace nncs::onnx {
namespace {

std::size_t byte_count(const std::map<std::string, std::string>& entries, const std::string& key,
                       std::size_t fallback) {
  const auto found = entries.find(key);
  if (found == entries.end()) return fallback;
  const std::string& text = found->second;
  std::size_t count = 0;
  const auto [stop, error] = std::from_chars(text.data(), text.data() + text.size(), count);
  if (error != std::errc{} || stop != text.data() + text.size()) {
    throw InputError("the " + key + " of its external data, " + excerpt(text) + ", is no count of bytes");
  }
  return count;
}

}  // namespace

const std::string& ExternalData::contents(const std::string& location) {
  namespace fs = std::filesystem;
  const std::string subject = "its external data " + excerpt(location);
  const fs::path relative(location);
  if (relative.is_absolute() || std::ranges::count(relative, "..") > 0 ||
      location.find('\0') != std::string::npos) {
    throw InputError(subject + " is outside the model's folder");
  }
  std::error_code error;
  const fs::path folder = fs::canonical(folder_.empty() ? "." : folder_, error);
  const fs::path file = error ? fs::path() : fs::canonical(folder / relative, error);
  if (error)
    throw InputError(subject + " cannot be read: " + error.message() + "; it belongs beside the model");
  if (std::mismatch(folder.begin(), folder.end(), file.begin(), file.end()).first != folder.end()) {
    throw InputError(subject + " is a link that leads outside the model's folder");
  }
  if (const auto known = files_.find(file); known != files_.end()) return known->second;
  const std::string& bytes = files_[file] = read_file(file, network_limits::file_bytes - bytes_);
  bytes_ += bytes.size();
  checksum_.add(bytes);
  circuit_.allow_file(bytes.size());
  return bytes;
}

std::string_view ExternalData::read(const std::map<std::string, std::string>& entries, std::size_t size) {
  const auto location = entries.find("location");
  if (location == entries.end()) throw InputError("its external data has no location");
  const std::string_view bytes = contents(location->second);
  const std::size_t offset = byte_count(entries, "offset", 0);
  if (byte_count(entries, "length", size) != size) {
    throw InputError("the length of its external data differs from the " + count_of(size, "byte") +
                     " of its shape");
  }
  if (offset > bytes.size() || size > bytes.size() - offset) {
    throw InputError("its external data " + excerpt(location->second) + " is truncated");
  }
  return bytes.substr(offset, size);
}

}  // namespace nncs::onnx
