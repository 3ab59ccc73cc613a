#include "tools/query/answer_printers.hpp"

#include <algorithm>

namespace psidex::cli {
namespace {

constexpr std::size_t kMaxKnownBytes = std::size_t{24} << 20;
constexpr std::size_t kKnownOverheadBytes = 96;
/// How many snippets ahead their text is requested.
constexpr std::size_t kSnippetsAhead = 16;

}  // namespace

CountPrinter::CountPrinter(const Arguments& arguments, Output& out) : out_(out) {
  if (arguments.has("json")) json_.emplace(out);
}

void CountPrinter::print(const PatternBatch& batch, std::size_t pattern, std::uint64_t count) {
  if (!json_) {
    out_.number(count);
    out_.put('\n');
    return;
  }
  json_->open();
  if (batch.lines[pattern] != 0) json_->number("pattern_line", batch.lines[pattern]);
  json_->bytes("pattern", batch.patterns[pattern]).number("count", count).close();
}

MatchPrinter::MatchPrinter(const Arguments& arguments, const Index& index, Output& out)
    : out_(out),
      has_context_(arguments.has("context")),
      context_(arguments.number("context").value_or(0)),
      escaping_{.field = true, .controls = out.terminal()},
      reader_(index) {
  if (arguments.has("json")) json_.emplace(out);
}

void MatchPrinter::print(const PatternBatch& batch, std::size_t pattern,
                         std::span<const Match> matches) {
  const std::uint64_t line = batch.lines[pattern];
  const std::uint64_t length = batch.patterns[pattern].size();
  std::size_t requested = has_context_ ? 1 : matches.size();
  for (std::size_t i = 0; i < matches.size(); ++i) {
    for (; requested < std::min(matches.size(), i + kSnippetsAhead); ++requested) {
      reader_.prefetch(matches[requested]);
    }
    if (json_) {
      print_json(line, matches[i], length);
    } else {
      print_fields(line, matches[i], length);
    }
  }
}

const MatchPrinter::KnownDocument& MatchPrinter::known(std::uint64_t document) {
  if (const auto found = known_.find(document); found != known_.end()) return found->second;
  if (known_bytes_ > kMaxKnownBytes) {
    known_.clear();
    known_bytes_ = 0;
  }
  const Document& read = reader_.document(document);
  KnownDocument& entry = known_[document];
  append_escaped(entry.label, read.name, json_ ? Escaping{} : escaping_);
  entry.length = read.length;
  known_bytes_ += entry.label.capacity() + kKnownOverheadBytes;
  return entry;
}

Passage MatchPrinter::snippet(const Match& match, std::uint64_t length) {
  const std::uint64_t size = known(match.document).length;
  const std::uint64_t end = std::min(match.offset + length, size);
  return {match.document, match.offset - std::min(context_, match.offset),
          end + std::min(context_, size - end)};
}

void MatchPrinter::print_fields(std::uint64_t line, const Match& match, std::uint64_t length) {
  const std::string& label = known(match.document).label;
  if (line != 0) {
    out_.number(line);
    out_.put('\t');
  }
  out_.write(label);
  out_.put('\t');
  out_.number(match.offset);
  if (has_context_) {
    out_.put('\t');
    passages_.print(out_, snippet(match, length), escaping_);
  }
  out_.put('\n');
}

void MatchPrinter::print_json(std::uint64_t line, const Match& match, std::uint64_t length) {
  const std::string& name = known(match.document).label;
  JsonWriter& json = json_->open();
  if (line != 0) json.number("pattern_line", line);
  json.bytes("name", name).number("document", match.document).number("offset", match.offset);
  if (has_context_) {
    const Passage passage = snippet(match, length);
    json.number("context_offset", passage.begin);
    passages_.print(json, "context", passage);
  }
  json.close();
}

}  // namespace psidex::cli
