#pragma once

#include <cstdint>
#include <string>
#include <vector>

#include "io/input/document_sink.hpp"
#include "io/input/findings.hpp"
#include "io/input/json_fields.hpp"
#include "io/input/json_scanner.hpp"
#include "io/message.hpp"
#include "io/spool.hpp"

namespace psidex::io {

/// The first few names of fields, with the bytes of their strings, for a message.
class FieldList {
 public:
  static constexpr std::size_t kMaxKeyBytes = 60;

  void add(std::string_view name, std::uint64_t bytes = 0);
  [[nodiscard]] bool empty() const { return names_.empty(); }
  [[nodiscard]] std::size_t size() const { return names_.size(); }
  /// Quoted, and separated by commas.
  [[nodiscard]] std::string text() const;
  /// The one with the most bytes; empty if none has any.
  [[nodiscard]] std::string largest() const;

  void push_to(Message& parcel) const;
  [[nodiscard]] static FieldList pop_from(Message& parcel);

 private:
  std::vector<std::pair<std::string, std::uint64_t>> names_;
  bool has_more_ = false;
};

/// What records are read by. Its fields are the text fields, and then the id field if there is one.
struct RecordPlan {
  std::vector<std::string> paths;
  std::size_t texts;
  FieldNode root = FieldNode::of(paths);
};

/// One record of any length on its way through a JsonScanner. The first text field goes straight to
/// the sink where it can; the others wait their turn in spools.
class ScannedRecord {
 public:
  struct Field {
    bool present = false;
    bool from_literal = false;
    std::uint64_t strings = 0;
    Spool waiting;
  };

  /// With `unwanted`, the paths of the values that are left out are added to it.
  ScannedRecord(JsonScanner scanner, const RecordPlan& plan, SpoolPool& pool, DocumentSink& sink,
                Findings& findings, FieldList* unwanted);

  /// Appends the record's text to the sink. Throws a JsonScanner::Fault.
  void read();

  [[nodiscard]] const std::vector<Field>& fields() const { return fields_; }
  [[nodiscard]] const std::string& id() const { return id_; }
  /// The top-level keys so far.
  [[nodiscard]] const FieldList& keys() const { return keys_; }
  /// The line ends within the record.
  [[nodiscard]] std::uint64_t lines() const { return scanner_.lines(); }

 private:
  using Wrong = std::pair<const FieldNode*, std::string>;

  /// False if keys that are spelled like their paths have served all fields at and beneath it.
  [[nodiscard]] bool is_needed(const FieldNode& node) const;
  void read_value(const FieldNode& node, unsigned depth);
  void read_members(const FieldNode& node, unsigned depth);
  void read_wanted(const FieldNode& node);
  void pass_over(const std::string& path, unsigned depth);
  void write(std::size_t field, std::string_view piece);
  void join_fields();

  JsonScanner scanner_;
  const RecordPlan& plan_;
  SpoolPool& pool_;
  DocumentSink& sink_;
  Findings& findings_;
  FieldList* unwanted_;
  bool first_is_direct_;
  std::size_t max_key_bytes_ = FieldList::kMaxKeyBytes;
  std::vector<Field> fields_;
  std::string id_;
  FieldList keys_;
  /// Values of the wrong kind, which wait until all keys have been seen.
  std::vector<Wrong> wrong_;
};

}  // namespace psidex::io
