#include "tools/query/operands.hpp"

#include <fmt/format.h>
#include <unistd.h>

#include <algorithm>

#include "core/format/index_directory.hpp"
#include "io/remote/url.hpp"
#include "tools/output/output.hpp"

namespace psidex::cli {
namespace {

constexpr std::size_t kMaxOperandsTried = 8;

/// A few of the operands after the index, from position `first` on.
std::span<const std::string> operands_from(const Request& request, std::size_t first) {
  const auto operands = std::span(request.operands).subspan(first);
  return operands.first(std::min(operands.size(), kMaxOperandsTried));
}

/// Whether `path` is a document's name, or a directory in one. Names have no order, so a large
/// index is only sampled.
bool names_documents(const Index& index, std::string_view path) {
  constexpr std::uint64_t kNamesForWord = 256;
  constexpr std::uint64_t kNamesForPath = 200'000;
  if (path == "." || path == "./" || !index.find_documents(path).empty()) return true;
  const bool has_slash = path.find('/') != std::string_view::npos;
  const bool likely = has_slash || ::access(std::string(path).c_str(), F_OK) == 0;
  if (path.starts_with("./")) path.remove_prefix(2);
  if (path.ends_with('/')) path.remove_suffix(1);
  if (path.empty()) return false;
  const std::string wanted = fmt::format("/{}/", path);
  Reader reader(index);
  const std::uint64_t step = 1 + index.document_count() / (likely ? kNamesForPath : kNamesForWord);
  for (std::uint64_t number = 0; number < index.document_count(); number += step) {
    const std::string name = '/' + reader.document(number).name + '/';
    if (likely ? name.find(wanted) != std::string::npos : name.starts_with(wanted)) return true;
  }
  return false;
}

}  // namespace

const std::string& index_operand(const Request& request) {
  const std::string& first = request.index;
  if (io::is_url(first) || ::access(first.c_str(), F_OK) == 0) return first;
  for (const std::string& later : operands_from(request, 0)) {
    if (::access((io::Path(later) / core::kManifestName).c_str(), F_OK) != 0) continue;
    throw UsageError(fmt::format(
        "{} is not an index: it does not exist; the index comes first, so put {} before it", first,
        later));
  }
  return first;
}

void note_paths(const Request& request, const Index& index) {
  if (request.hex) return;
  const std::size_t first = request.has("pattern") || request.has("file") ? 0 : 1;
  for (const std::string& operand : operands_from(request, first)) {
    if (!names_documents(index, operand)) continue;
    return say(
        fmt::format("note: '{}' is taken as a pattern; to search only some documents, use -g, "
                    "as in -g 'src/lib/*' or -g '*.c'",
                    operand));
  }
}

}  // namespace psidex::cli
