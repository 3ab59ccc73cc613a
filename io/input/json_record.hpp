#pragma once

#include <cstdint>
#include <string>
#include <vector>

#include "io/input/diagnostics.hpp"
#include "io/input/document_sink.hpp"
#include "io/input/json_fields.hpp"
#include "io/input/json_scanner.hpp"
#include "io/input/record_layout.hpp"
#include "io/message.hpp"
#include "io/spool.hpp"

namespace psidex::io {

/// The first few field names seen, and the bytes of each field's strings, for error messages.
class FieldList {
 public:
  static constexpr std::size_t kMaxKeyBytes = 60;

  void add(std::string_view name, std::uint64_t bytes = 0);
  [[nodiscard]] bool empty() const { return names_.empty(); }
  [[nodiscard]] std::size_t size() const { return names_.size(); }
  /// The names, quoted and separated by commas.
  [[nodiscard]] std::string text() const;
  /// The name of the field with the most bytes. Empty if no field has any.
  [[nodiscard]] std::string largest() const;

  void push_to(Message& message) const;
  [[nodiscard]] static FieldList pop_from(Message& message);

 private:
  std::vector<std::pair<std::string, std::uint64_t>> names_;
  bool has_more_ = false;
};

/// The fields to read from each record: `texts` text fields, then the id field if there is one.
struct RecordPlan {
  std::vector<std::string> paths;
  std::size_t texts;
  FieldNode root = FieldNode::of(paths);
};

/// Parses one record of any length with a JsonScanner. The first text field streams to the sink if
/// it is a plain key. The other fields are spooled until the record ends.
class ScannedRecord {
 public:
  struct Field {
    bool present = false;
    bool from_literal = false;
    std::uint64_t strings = 0;
    Spool waiting;
  };

  /// Unless they are null, `unwanted` receives the paths of the values that are left out, and
  /// `layout` the places of the text's strings.
  ScannedRecord(JsonScanner scanner, const RecordPlan& plan, SpoolPool& pool, DocumentSink& sink,
                FileDiagnostics& diagnostics, FieldList* unwanted, RecordLayout* layout);

  /// Appends the record's text to the sink. Throws a JsonScanner::Fault.
  void read();

  [[nodiscard]] const std::vector<Field>& fields() const { return fields_; }
  [[nodiscard]] const std::string& id() const { return id_; }
  /// Whether the record's closing brace has been read, even if a Fault followed.
  [[nodiscard]] bool is_closed() const { return is_closed_; }
  /// The top-level keys so far.
  [[nodiscard]] const FieldList& keys() const { return keys_; }
  /// The line ends within the record.
  [[nodiscard]] std::uint64_t lines() const { return scanner_.lines(); }

 private:
  using Wrong = std::pair<const FieldNode*, std::string>;

  /// False if every field at or beneath the node has been overridden by a literal top-level key.
  [[nodiscard]] bool is_needed(const FieldNode& node) const;
  void read_value(const FieldNode& node, unsigned depth);
  void read_members(const FieldNode& node, unsigned depth);
  void read_wanted(const FieldNode& node);
  void pass_over(const std::string& path, unsigned depth);
  void write(std::size_t field, std::string_view chunk);
  void join_fields();

  JsonScanner scanner_;
  const RecordPlan& plan_;
  SpoolPool& pool_;
  DocumentSink& sink_;
  FileDiagnostics& diagnostics_;
  FieldList* unwanted_;
  RecordLayout* layout_;
  bool first_is_direct_;
  bool is_closed_ = false;
  std::size_t max_key_bytes_ = FieldList::kMaxKeyBytes;
  std::vector<Field> fields_;
  std::string id_;
  FieldList keys_;
  /// Values of the wrong type. They are errors unless a later literal key overrides their path.
  std::vector<Wrong> wrong_;
};

}  // namespace psidex::io
