#pragma once

#include "tools/output/json.hpp"

namespace psidex::cli {

/// Writes each record as a line of tab-separated columns. Records do not nest.
class ColumnWriter final : public RecordWriter {
 public:
  explicit ColumnWriter(Output& out)
      : out_(out), escaping_{.field = true, .controls = out.terminal()} {}

  [[nodiscard]] Escaping escaping() const { return escaping_; }

  ColumnWriter& open(std::string_view /*key*/ = {}) override { return *this; }
  ColumnWriter& open_array(std::string_view /*key*/) override { return *this; }
  ColumnWriter& close() override {
    out_.put('\n');
    first_ = true;
    return *this;
  }
  ColumnWriter& number(std::string_view /*key*/, std::uint64_t value) override {
    next_column().number(value);
    return *this;
  }
  ColumnWriter& bytes(std::string_view /*key*/, std::string_view value) override {
    escaped_.clear();
    append_escaped(escaped_, value, escaping_);
    return raw(escaped_);
  }
  /// A column that is escaped already.
  ColumnWriter& raw(std::string_view value) {
    next_column().write(value);
    return *this;
  }
  void passage(std::string_view /*key*/, Reader& reader, const Passage& passage) override {
    print_passage(next_column(), reader, passage, escaping_);
  }

 private:
  Output& next_column() {
    if (!first_) out_.put('\t');
    first_ = false;
    return out_;
  }

  Output& out_;
  Escaping escaping_;
  bool first_ = true;
  std::string escaped_;
};

/// Prints records as JSON lines, or else as columns.
struct RecordPrinter {
  RecordPrinter(Output& out, bool as_json) : json(out), columns(out), is_json(as_json) {}

  /// `fields` fills the open record. Returns true, as a sink does that wants more.
  bool print(const std::function<void(RecordWriter&)>& fields) {
    RecordWriter& record = is_json ? static_cast<RecordWriter&>(json) : columns;
    fields(record.open());
    record.close();
    return true;
  }

  JsonWriter json;
  ColumnWriter columns;
  bool is_json;
};

}  // namespace psidex::cli
