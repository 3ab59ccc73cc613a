#include "io/input/rewriter.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <utility>

#include "io/checksum.hpp"
#include "io/input/compressor.hpp"
#include "io/input/decompress.hpp"
#include "io/input/file_names.hpp"
#include "io/input/record_edits.hpp"
#include "io/utf8.hpp"

// The parser reads a file through a tee, which queues a copy of the bytes. Whenever a record ends,
// its bytes and those before it are taken from that queue, and written, changed or dropped.

namespace psidex::io {
namespace {

constexpr std::size_t kTeeBlockBytes = std::size_t{256} << 10;
/// A record that has cuts is in memory this many times over.
constexpr std::uint64_t kCopiesOfCutRecord = 4;

/// Writes the records of one file. As it is, this suits whole files and CSV.
class RecordCopier : public DocumentSink {
 public:
  struct Task {
    ByteStream& stream;
    InputFormat format;
    const Rewriter::Decide& decide;
    Compressor& out;
    SpoolPool& pool;
    std::uint64_t max_record_bytes;
  };

  explicit RecordCopier(const Task& task)
      : tee(source_from([this](MutableBytes out) {
              const std::size_t count = task_.stream.read(out);
              queue_.write(out.first(count));
              return count;
            }),
            task.stream.name(), task.stream.unit()),
        task_(task),
        queue_(task.pool) {
    layout.max_texts = task.max_record_bytes / sizeof(RecordLayout::Text);
  }

  void append(Bytes bytes) override {
    hash_.add(bytes);
    length_ += bytes.size();
  }
  void describe(std::string_view provenance) override { provenance_ = provenance; }
  void end_document(std::string_view name) override {
    if (!holds_records(task_.format)) layout.record = {0, length_};
    end_record(task_.decide({name, provenance_, length_, hash_.value()}));
  }
  void drop_document() override { end_record(std::nullopt); }

  /// Call this after the last record.
  virtual void finish() { pass_gap(UINT64_MAX); }

  /// The stream for the parser, and the layout that the parser fills in.
  ByteStream tee;
  RecordLayout layout;

 protected:
  /// Receives the bytes before, between and after the records.
  virtual void see_gap(std::string_view bytes) { write(bytes); }
  /// Writes the next `count` queued bytes, which are a record that is kept.
  virtual void write_record(std::uint64_t count, const Cuts& cuts) {
    const Rewriter::Write keep = [this](std::string_view bytes) { write(bytes); };
    if (cuts.empty() || !holds_records(task_.format)) {
      TextCutter cutter(cuts);
      return drain(queue_, count, [&](std::string_view bytes) { cutter.feed(bytes, keep); });
    }
    if (holds_sequences(task_.format)) {
      ByteStream record(spool_source(queue_, count), {});
      return cut_sequence(record, task_.format, length_, cuts, keep);
    }
    if (count > task_.max_record_bytes || !layout.has_all_texts) {
      throw UsageError(fmt::format(
          "{}: a record of {} bytes is too long to be cut within the memory cap; raise --memory",
          tee.name(), count));
    }
    std::string record(count, '\0');
    queue_.read(writable_bytes_of(record));
    write(cut_record(record, layout, task_.format, cuts));
  }

  void discard(std::uint64_t count) { drain(queue_, count, kIgnoreChunks); }
  void write(std::string_view bytes) const { task_.out.write(bytes); }
  void end_member() const { task_.out.end_member(); }

  /// The records so far, kept or not, and whether the last was kept.
  std::uint64_t records_ = 0;
  bool was_kept_ = true;

 private:
  /// Counts the queued bytes before `offset` as taken, and returns how many they are.
  std::uint64_t advance_to(std::uint64_t offset) {
    const std::uint64_t count = std::min(offset - std::min(offset, taken_), queue_.size());
    taken_ += count;
    return count;
  }

  void pass_gap(std::uint64_t end) {
    drain(queue_, advance_to(end), [&](std::string_view bytes) { see_gap(bytes); });
  }

  void end_record(const std::optional<Cuts>& cuts) {
    pass_gap(layout.record.begin);
    const std::uint64_t count = advance_to(layout.record.end);
    cuts ? write_record(count, *cuts) : discard(count);
    ++records_;
    was_kept_ = cuts.has_value();
    hash_ = {};
    length_ = 0;
  }

  Task task_;
  Spool queue_;
  std::uint64_t taken_ = 0;
  RunningChecksum hash_;
  std::uint64_t length_ = 0;
  std::string provenance_;
};

/// The blanks after a record go with it, and an array's commas are set anew.
class JsonCopier final : public RecordCopier {
 public:
  using RecordCopier::RecordCopier;

  void finish() override {
    RecordCopier::finish();
    write(blanks_ + (in_array_ ? "]" : ""));
  }

 private:
  void see_gap(std::string_view bytes) override {
    constexpr std::size_t kMaxBlanks = 4096;
    for (const char byte : bytes) {
      if (byte == '[' || byte == ']') {
        write(std::exchange(blanks_, {}) + byte);
        in_array_ = byte == '[';
        needs_comma_ = false;
        was_kept_ = true;
      } else if (was_kept_ && (byte == ' ' || byte == '\t' || byte == '\r' || byte == '\n') &&
                 blanks_.size() < kMaxBlanks) {
        blanks_ += byte;
      }
    }
  }
  void write_record(std::uint64_t count, const Cuts& cuts) override {
    if (std::exchange(needs_comma_, in_array_)) write(",");
    write(std::exchange(blanks_, {}));
    RecordCopier::write_record(count, cuts);
  }

  std::string blanks_;
  bool in_array_ = false;
  bool needs_comma_ = false;
};

/// A read's last line end goes with it.
class SequenceCopier final : public RecordCopier {
 public:
  using RecordCopier::RecordCopier;

 private:
  void see_gap(std::string_view bytes) override {
    if (was_kept_) write(bytes);
  }
};

/// Of the records that are no documents, keeps only the warcinfo at the start. Readers of WARC want
/// each record compressed by itself.
class WetCopier final : public RecordCopier {
 public:
  using RecordCopier::RecordCopier;

 private:
  void see_gap(std::string_view bytes) override {
    bytes = bytes.substr(0, layout.preamble_end - preamble_written_);
    preamble_written_ += bytes.size();
    write(bytes);
  }
  void write_record(std::uint64_t count, const Cuts& cuts) override {
    end_member();
    RecordCopier::write_record(count, cuts);
    write("\r\n\r\n");
  }

  std::uint64_t preamble_written_ = 0;
};

/// Makes the edits that TableFile::rewritten() takes, from the rows as JSON.
class RowLister final : public RecordCopier {
 public:
  using RecordCopier::RecordCopier;

 private:
  void see_gap(std::string_view) override {}
  void write_record(std::uint64_t count, const Cuts& cuts) override {
    write(fmt::format("{} ", records_));
    cuts.empty() ? discard(count) : RecordCopier::write_record(count, cuts);
    write("\n");
  }
};

std::unique_ptr<RecordCopier> make_copier(const RecordCopier::Task& task) {
  if (task.format == InputFormat::kJsonl) return std::make_unique<JsonCopier>(task);
  if (task.format == InputFormat::kWet) return std::make_unique<WetCopier>(task);
  if (holds_sequences(task.format)) return std::make_unique<SequenceCopier>(task);
  return std::make_unique<RecordCopier>(task);
}

}  // namespace

Rewriter::Rewriter(DocumentReader& reader, Scratch& scratch, std::uint64_t memory)
    : reader_(reader), scratch_(scratch), memory_(memory) {}

void Rewriter::rewrite(ByteStream content, InputFormat format, FileDiagnostics& diagnostics,
                       const Decide& decide, const Write& write) {
  const std::string start(content.peek(kUtf8Mark.size()).substr(0, kUtf8Mark.size()));
  ByteStream stream = reader_.decode(std::move(content), diagnostics);
  if (format == InputFormat::kAuto) format = reader_.detect(stream);
  // A blank file has no records, and so is not kept.
  if (format == InputFormat::kAuto) return;
  format = reader_.format_of(stream, format);
  Compressor out(compression_name(diagnostics.compression), memory_ / 2, write);
  SpoolPool pool(scratch_, kTeeBlockBytes);
  const std::uint64_t max_record_bytes = memory_ / 2 / kCopiesOfCutRecord;

  if (is_table(format)) {
    TableFile table(stream, format, reader_.tables());
    Spool edits(pool);
    const Write list = [&](std::string_view bytes) { edits.write(as_bytes(bytes)); };
    Compressor listing({}, 0, list);
    ByteStream rows = table.rows();
    RowLister lister({rows, InputFormat::kJsonl, decide, listing, pool, max_record_bytes});
    reader_.parse(lister.tee, InputFormat::kJsonl, lister, diagnostics, {false, &lister.layout});
    table.rewritten(edits).consume_all([&](std::string_view bytes) { out.write(bytes); });
  } else {
    // Excel takes a CSV file for UTF-8 only if it has the mark.
    const bool was_utf16 = start.starts_with("\xff\xfe") || start.starts_with("\xfe\xff");
    if (was_utf16 ? is_delimited(format) : start == kUtf8Mark && stream.position() > 0) {
      out.write(kUtf8Mark);
    }
    const auto copier = make_copier({stream, format, decide, out, pool, max_record_bytes});
    reader_.parse(copier->tee, format, *copier, diagnostics, {true, &copier->layout});
    copier->finish();
  }
  out.finish();
}

}  // namespace psidex::io
