#include "tools/query/answer_printers.hpp"

#include <algorithm>

#include "tools/query/query_flags.hpp"

namespace psidex::cli {
namespace {

constexpr std::size_t kMaxKnownBytes = std::size_t{24} << 20;
constexpr std::size_t kKnownOverheadBytes = 160;
/// How many snippets ahead their text is requested.
constexpr std::size_t kSnippetsAhead = 16;

void print_source(JsonWriter& json, const PatternBatch& batch, std::size_t pattern) {
  if (batch.lines[pattern] != 0) json.number("pattern_line", batch.lines[pattern]);
  if (!batch.names[pattern].empty()) json.bytes("pattern_name", batch.names[pattern]);
}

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
  print_source(json_->open(), batch, pattern);
  json_->bytes("pattern", batch.patterns[pattern]).number("count", count).close();
}

MatchPrinter::MatchPrinter(const Arguments& arguments, const Index& index, Output& out)
    : out_(out),
      bed_(arguments.has("bed")),
      has_length_(arguments.has("regex")),
      has_strand_(arguments.has("both-strands")),
      has_mismatches_(arguments.has("mismatches")),
      has_context_(arguments.has("context")),
      context_(arguments.number("context").value_or(0)),
      escaping_{.field = true, .controls = out.terminal()},
      reader_(index) {
  refuse_together(arguments, "bed", {"json", "context"});
  if (arguments.has("json")) json_.emplace(out);
}

void MatchPrinter::print(const PatternBatch& batch, std::size_t pattern,
                         std::span<const Hit> hits) {
  pattern_label_.clear();
  if (!batch.names[pattern].empty()) {
    append_escaped(pattern_label_, batch.names[pattern], escaping_);
  } else if (bed_) {
    append_escaped(pattern_label_, batch.patterns[pattern], escaping_);
  } else if (batch.lines[pattern] != 0) {
    pattern_label_ = std::to_string(batch.lines[pattern]);
  }
  std::size_t requested = has_context_ ? 1 : hits.size();
  for (std::size_t i = 0; i < hits.size(); ++i) {
    for (; requested < std::min(hits.size(), i + kSnippetsAhead); ++requested) {
      reader_.prefetch(hits[requested].place);
    }
    if (json_) {
      print_json(batch, pattern, hits[i]);
    } else {
      bed_ ? print_bed(hits[i]) : print_fields(hits[i]);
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
  if (json_) entry.provenance = reader_.provenance(document);
  known_bytes_ += entry.label.capacity() + entry.provenance.file.size() +
                  entry.provenance.fields.size() + kKnownOverheadBytes;
  return entry;
}

Passage MatchPrinter::snippet(const Hit& hit) {
  const auto [document, offset] = hit.place;
  const std::uint64_t size = known(document).length;
  const std::uint64_t end = std::min(offset + hit.length, size);
  return {document, offset - std::min(context_, offset), end + std::min(context_, size - end)};
}

void MatchPrinter::print_fields(const Hit& hit) {
  const std::string& label = known(hit.place.document).label;
  if (!pattern_label_.empty()) {
    out_.write(pattern_label_);
    out_.put('\t');
  }
  out_.write(label);
  out_.put('\t');
  out_.number(hit.place.offset);
  if (has_length_) {
    out_.put('\t');
    out_.number(hit.length);
  }
  if (has_strand_) out_.write(hit.reverse ? "\t-" : "\t+");
  if (has_context_) {
    out_.put('\t');
    passages_.print(out_, snippet(hit), escaping_);
  }
  out_.put('\n');
}

void MatchPrinter::print_bed(const Hit& hit) {
  out_.write(known(hit.place.document).label);
  for (const std::uint64_t offset : {hit.place.offset, hit.place.offset + hit.length}) {
    out_.put('\t');
    out_.number(offset);
  }
  out_.put('\t');
  out_.write(pattern_label_);
  out_.put('\t');
  out_.number(hit.mismatches);
  out_.write(hit.reverse ? "\t-\n" : "\t+\n");
}

void MatchPrinter::print_json(const PatternBatch& batch, std::size_t pattern, const Hit& hit) {
  const std::string& name = known(hit.place.document).label;
  JsonWriter& json = json_->open();
  print_source(json, batch, pattern);
  json.bytes("name", name)
      .number("document", hit.place.document)
      .number("offset", hit.place.offset);
  if (has_length_ || hit.length != batch.patterns[pattern].size())
    json.number("length", hit.length);
  if (has_strand_) json.text("strand", hit.reverse ? "-" : "+");
  if (has_mismatches_) json.number("mismatches", hit.mismatches);
  if (has_context_) {
    const Passage passage = snippet(hit);
    json.number("context_offset", passage.begin);
    passages_.print(json, "context", passage);
  }
  json.provenance(known(hit.place.document).provenance).close();
}

}  // namespace psidex::cli
