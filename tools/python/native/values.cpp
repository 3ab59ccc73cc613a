#include "tools/python/native/values.hpp"

#include "tools/request/option.hpp"

namespace psidex::python {

nb::object to_str(std::string_view text) {
  PyObject* const decoded =
      PyUnicode_DecodeUTF8(text.data(), static_cast<Py_ssize_t>(text.size()), "surrogateescape");
  if (decoded == nullptr) throw nb::python_error();
  return nb::steal(decoded);
}

nb::bytes to_bytes(std::string_view bytes) { return nb::bytes(bytes.data(), bytes.size()); }

nb::tuple to_tuple(const ReadCounts& reads) {
  return nb::make_tuple(reads.resident, reads.count, reads.locate, reads.text, reads.documents,
                        reads.lcp, reads.cache_hits, reads.bytes_read, reads.requests,
                        reads.rounds);
}

std::string with_keywords(std::string_view message) {
  return cli::respell(message, cli::kPython | cli::kCommands);
}

std::string_view view_of(nb::handle bytes) {
  char* data = nullptr;
  Py_ssize_t size = 0;
  if (PyBytes_AsStringAndSize(bytes.ptr(), &data, &size) != 0) throw nb::python_error();
  return {data, static_cast<std::size_t>(size)};
}

Record::Record(std::initializer_list<Field> fields) {
  constexpr std::size_t kFieldsOfHit = 6;
  fields_.reserve(kFieldsOfHit);
  for (const Field& field : fields) push(field);
}

Record& Record::push(Field field) {
  memory_ += sizeof field;
  if (const auto* text = std::get_if<std::string>(&field)) memory_ += text->size();
  if (const auto* bytes = std::get_if<Bytes>(&field)) memory_ += bytes->data.size();
  fields_.push_back(std::move(field));
  return *this;
}

void Record::passage(std::string_view /*key*/, Reader& reader, const cli::Passage& passage) {
  Bytes whole;
  cli::for_each_chunk(reader, passage, [&](std::string_view chunk) { whole.data += chunk; });
  push(std::move(whole));
}

nb::tuple Record::to_python() const {
  std::size_t at = 0;
  return to_python(at);
}

nb::tuple Record::to_python(std::size_t& at) const {
  nb::list values;
  const auto append = [&]<class T>(const T& field) {
    if constexpr (std::is_same_v<T, Bracket>) {
      if (field == Bracket::kClose) return false;
      values.append(to_python(at));
    } else if constexpr (std::is_same_v<T, Bytes>) {
      values.append(to_bytes(field.data));
    } else if constexpr (std::is_same_v<T, std::string>) {
      values.append(to_str(field));
    } else {
      values.append(field);
    }
    return true;
  };
  while (at < fields_.size() && std::visit(append, fields_[at++])) {
  }
  return nb::tuple(values);
}

}  // namespace psidex::python
