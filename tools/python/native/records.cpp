#include "io/input/input_options.hpp"
#include "io/input/jsonl.hpp"
#include "io/machine.hpp"
#include "tools/python/native/calls.hpp"

namespace psidex::python {
namespace {

std::vector<std::string> strings_of(const nb::list& list) {
  std::vector<std::string> strings;
  for (const nb::handle each : list) strings.emplace_back(view_of(each));
  return strings;
}

/// Applies the field options to Python's mappings, which it takes as JSON.
class RecordFields final : private io::DocumentSink {
 public:
  RecordFields(const nb::list& texts, const nb::bytes& id, const nb::list& kept)
      : options_{.text_fields = strings_of(texts),
                 .id_field = std::string(view_of(id)),
                 .keep_fields = strings_of(kept)},
        reader_(options_, scratch_) {}

  /// The name, which is empty without an id field, the text and the kept fields of a record.
  nb::tuple read(const nb::bytes& line, std::uint64_t number) {
    text_.clear();
    io::ByteStream stream(io::memory_source(io::as_bytes(view_of(line))), "documents",
                          io::ByteStream::Unit::kRow);
    reader_.read(stream, *this, diagnostics_, {{0, number}});
    return nb::make_tuple(to_bytes(name_), to_bytes(text_), to_bytes(fields_));
  }

  /// Returns the warnings. A text field that no record had is an InputError.
  nb::list finish() const {
    if (const std::string missing = reader_.missing_field(); !missing.empty()) {
      throw InputError(missing);
    }
    nb::list warnings;
    const auto warn = [&](const std::string& message) {
      warnings.append(to_str(with_keywords(message)));
    };
    if (const std::string missing = reader_.missing_kept_field(); !missing.empty()) warn(missing);
    if (diagnostics_.has(io::Diagnostic::kNoText)) {
      warn(diagnostics_.message(io::Diagnostic::kNoText, "documents"));
    }
    return warnings;
  }

 private:
  void append(io::Bytes bytes) override { text_ += io::as_text(bytes); }
  void describe(std::string_view provenance) override {
    fields_ = provenance.substr(provenance.find('\0') + 1);
  }
  void end_document(std::string_view name) override {
    if (!options_.id_field.empty()) name_ = name;
  }

  io::Scratch scratch_{io::system_files(), io::temporary_directory()};
  io::JsonlOptions options_;
  io::JsonlReader reader_;
  io::FileDiagnostics diagnostics_;
  std::string name_;
  std::string text_;
  std::string fields_;
};

/// The top-level keys that the paths lead into.
nb::list keys_of_paths(const nb::list& paths) {
  nb::list keys;
  const io::FieldNode root = io::FieldNode::of(strings_of(paths));
  for (const io::FieldNode& member : root.members) keys.append(to_str(member.key));
  return keys;
}

}  // namespace

void define_records(nb::module_& module) {
  nb::class_<RecordFields>(module, "Records", nb::is_final())
      .def(nb::init<const nb::list&, const nb::bytes&, const nb::list&>())
      .def("read", &RecordFields::read)
      .def("finish", &RecordFields::finish);
  module.def("keys_of_paths", keys_of_paths);
}

}  // namespace psidex::python
