#include "tools/results/serialiser.hpp"

#include <fmt/format.h>

#include <algorithm>

namespace psidex::cli {
namespace {

constexpr std::size_t kMaxCachedBytes = std::size_t{24} << 20;
constexpr std::size_t kBytesPerCacheEntry = 160;
/// The server shows this much of a longer hit in its context, which keeps a page small.
constexpr std::uint64_t kMaxServedHitBytes = std::uint64_t{1} << 20;

}  // namespace

void write_info(JsonWriter& json, const IndexInfo& info) {
  json.number("format_version", info.format_version)
      .number("documents", info.documents)
      .number("text_bytes", info.text_bytes)
      .number("shards", info.shards)
      .number("page_size", info.page_size)
      .number("cells_per_page", info.cells_per_page)
      .number("resident_bytes", info.resident_bytes)
      .open("bytes")
      .number("count", info.bytes.count)
      .number("locate", info.bytes.locate)
      .number("text", info.bytes.text)
      .number("documents", info.bytes.documents)
      .number("lcp", info.bytes.lcp)
      .number("total", info.bytes.total)
      .close()
      .open("structures")
      .text("count", choice_name("count", info.count))
      .text("locate", choice_name("locate", info.locate))
      .text("text", choice_name("text", info.text))
      .text("directory", choice_name("directory", info.directory))
      .close()
      .number("sample_rate", info.sample_rate)
      .number("lcp_floor", info.lcp_floor)
      .number("dead_bytes", info.dead_bytes)
      .number("stride", info.stride)
      .boolean("anchors", info.anchors);
  if (const std::optional<TokenizerInfo>& tokenizer = info.tokenizer) {
    json.number("tokens", info.tokens).open("tokenizer").text("name", tokenizer->name);
    json.text("fingerprint", fmt::format("{:016x}", tokenizer->fingerprint));
    json.number("vocabulary", tokenizer->vocabulary);
    tokenizer->end_id ? json.number("eos_token_id", *tokenizer->end_id) : json.null("eos_token_id");
    json.close();
  }
  if (info.input_options) {
    json.open_array("input_options");
    for (const auto& [name, value] : *info.input_options) {
      json.open().text("name", name).bytes("value", value).close();
    }
    json.close();
  } else {
    json.null("input_options");
  }
}

void write_stats(JsonWriter& json, double seconds, const ReadCounts& reads) {
  json.decimal("seconds", seconds)
      .number("cache_hits", reads.cache_hits)
      .number("bytes_read", reads.bytes_read)
      .number("requests", reads.requests)
      .number("rounds", reads.rounds)
      .open("reads")
      .number("resident", reads.resident)
      .number("count", reads.count)
      .number("locate", reads.locate)
      .number("text", reads.text)
      .number("documents", reads.documents)
      .number("lcp", reads.lcp)
      .close();
}

void write_verify_report(RecordWriter& out, const VerifyReport& report) {
  out.number("pages", report.pages).number("faults", report.faults).open_array("messages");
  for (const std::string& message : report.messages) out.text({}, message);
  out.close();
}

void write_continuation(RecordWriter& out, const Continuation& continuation) {
  out.text("byte", continuation.byte ? fmt::format("{:02x}", *continuation.byte) : "end");
  out.number("count", continuation.count);
}

void write_next_bytes(RecordWriter& out, const NextBytes& next) {
  out.number("total", next.count).number("suffix_length", next.suffix_length);
  out.open_array("continuations");
  for (const Continuation& continuation : next.continuations) {
    write_continuation(out.open(), continuation);
    out.close();
  }
  out.close();
}

void write_change(RecordWriter& out, const FileChange& change) {
  const char letter = static_cast<char>(change.kind);
  out.text("change", {&letter, 1}).bytes("path", change.path);
}

std::uint64_t column_of(const GrepLine& line) {
  return line.hits.empty() ? 1 : line.hits.front().place.offset - line.line.offset + 1;
}

std::string Serialiser::extract(std::uint64_t document, std::uint64_t offset,
                                std::uint64_t length) {
  std::string text;
  reader().extract(document, offset, length, [&](std::string_view bytes) {
    text += bytes;
    return true;
  });
  return text;
}

RecordWriter& Serialiser::write_name(RecordWriter& out, std::uint64_t document) {
  out.bytes("name", reader().document(document).name);
  return request.is(kCli) && !request.output.json ? out : out.number("document", document);
}

void Serialiser::write_provenance(RecordWriter& out, std::uint64_t document) {
  if (request.output.json) out.provenance(reader().provenance(document));
}

void Serialiser::write_document(RecordWriter& out, std::uint64_t document,
                                std::optional<std::uint64_t> matches) {
  write_name(out, document);
  out.number(matches ? "matches" : "length",
             matches ? *matches : reader().document(document).length);
  write_provenance(out, document);
}

void Serialiser::write_match(RecordWriter& out, const Hit& hit, bool with_length) const {
  // Python's tuples have no keys, so they need every field.
  const bool all = request.is(kPython);
  out.number("offset", hit.place.offset);
  if (all || with_length) out.number("length", hit.length);
  if (all || request.query.both_strands) out.strand(hit.reverse);
  if (request.shows_edits()) {
    out.number("edits", hit.mismatches);
  } else if (all || request.query.mismatches > 0 ||
             (request.is(kCli) && request.has("mismatches"))) {
    out.number("mismatches", hit.mismatches);
  }
}

void Serialiser::write_hit(RecordWriter& out, const Hit& hit, std::uint64_t pattern_length) {
  const CachedDocument& document = cached(hit.place.document);
  out.bytes("name", document.name).number("document", hit.place.document);
  write_match(out, hit,
              request.query.regex || request.query.loose || request.shows_edits() ||
                  hit.length != pattern_length);
  if (request.output.context) {
    const Passage context = in_context(hit, document.length);
    out.number("context_offset", context.begin).passage("context", reader(), context);
  }
  out.provenance(document.provenance);
}

void Serialiser::write_cigar(RecordWriter& out, std::string_view pattern, const Hit& hit) {
  if (request.shows_edits()) out.text("cigar", reader().cigar(request.query, pattern, hit));
}

void Serialiser::write_line(RecordWriter& out, const GrepLine& line) {
  const OutputOptions& output = request.output;
  out.bytes("name", line.name).number("document", line.document).number("line", line.line.number);
  out.number("offset", line.begin).boolean("match", line.selected);
  if (request.is(kCli)) {
    if ((output.column || output.vimgrep) && line.selected) out.number("column", column_of(line));
    if (line.end - line.begin < line.line.length && !output.only_matching) out.boolean("cut", true);
  } else {
    out.number("line_offset", line.line.offset).number("line_length", line.line.length);
  }
  out.passage("text", reader(), {line.document, line.begin, line.end, line.text});
  if (!request.is(kCli)) {
    out.open_array("matches");
    for (const Hit& hit : line.hits) {
      write_match(out.open(), hit, /*with_length=*/true);
      out.close();
    }
    out.close();
  }
  write_provenance(out, line.document);
}

void Serialiser::write_span(RecordWriter& out, const Span& span) {
  out.number("start", span.start).number("end", span.end).number("count", span.count);
  // A span occurs, so it lacks sources only if none were asked for.
  if (span.sources.empty()) return;
  out.open_array("sources");
  for (const Hit& source : span.sources) {
    write_hit(out.open(), source, source.length);
    out.close();
  }
  out.close();
}

const Serialiser::CachedDocument& Serialiser::cached(std::uint64_t document, Escaping escaping) {
  if (const auto found = cache_.find(document); found != cache_.end()) return found->second;
  if (cache_bytes_ > kMaxCachedBytes) {
    cache_.clear();
    cache_bytes_ = 0;
  }
  const Document& read = reader().document(document);
  CachedDocument entry{escaped(read.name, escaping), read.length};
  if (request.output.json) entry.provenance = reader().provenance(document);
  cache_bytes_ += entry.name.capacity() + entry.provenance.file.size() +
                  entry.provenance.fields.size() + kBytesPerCacheEntry;
  return cache_[document] = std::move(entry);
}

Passage Serialiser::in_context(const Hit& hit, std::uint64_t document_length) const {
  const auto [document, offset] = hit.place;
  const std::uint64_t context = request.output.context.value_or(0);
  const std::uint64_t shown =
      request.is(kHttp) ? std::min(hit.length, kMaxServedHitBytes) : hit.length;
  const std::uint64_t end = std::min(offset + shown, document_length);
  return {document, offset - std::min(context, offset),
          end + std::min(context, document_length - end)};
}

}  // namespace psidex::cli
