#include "io/input/simd_json.hpp"

#include <simdjson.h>

#include <new>

#include "io/input/byte_stream.hpp"

namespace psidex::io {

static_assert(simdjson::SIMDJSON_PADDING <= ByteStream::kSlack);

struct SimdRecordParser::State {
  std::size_t id_field = 0;
  simdjson::dom::parser parser{ByteStream::kWindow};
  simdjson::dom::element record;
  std::string number;

  bool take(simdjson::dom::element value, const FieldNode& node, std::vector<Field>& fields) {
    if (node.literal) return false;
    std::string_view text;
    simdjson::dom::object object;
    simdjson::dom::array array;
    std::uint64_t integer = 0;
    for (const std::size_t field : node.fields) fields[field].present = true;
    if (!node.fields.empty() && value.get(text) == simdjson::SUCCESS) {
      for (const std::size_t field : node.fields) fields[field].strings.push_back(text);
    } else if (!node.members.empty() && value.get(object) == simdjson::SUCCESS) {
      for (const FieldNode& member : node.members) {
        int times = 0;
        for (const auto [key, inner] : object) {
          if (key == member.key && (++times > 1 || !take(inner, member, fields))) return false;
        }
      }
    } else if (!node.elements.empty() && value.get(array) == simdjson::SUCCESS) {
      for (const simdjson::dom::element inner : array) {
        if (!take(inner, node.elements.front(), fields)) return false;
      }
    } else if (node.fields.size() == 1 && node.fields.front() == id_field &&
               fields[id_field].strings.empty() && value.get(integer) == simdjson::SUCCESS &&
               integer > 0) {
      // Only a positive integer is sure to print as it was written, unlike -0 or 1.50.
      number = std::to_string(integer);
      fields[id_field].strings.emplace_back(number);
    } else {
      return value.is_null();
    }
    return true;
  }
};

SimdRecordParser::SimdRecordParser(std::size_t id_field) : state_(std::make_unique<State>()) {
  constexpr std::size_t kDepth = 64;
  state_->id_field = id_field;
  if (state_->parser.allocate(ByteStream::kWindow, kDepth) != simdjson::SUCCESS) {
    throw std::bad_alloc();
  }
}

SimdRecordParser::~SimdRecordParser() = default;

bool SimdRecordParser::parse(std::string_view line, const FieldNode& root,
                             std::vector<Field>& fields) {
  for (Field& field : fields) {
    field.present = false;
    field.strings.clear();
  }
  simdjson::dom::element& record = state_->record;
  return state_->parser.parse(line.data(), line.size(), false).get(record) == simdjson::SUCCESS &&
         record.is_object() && state_->take(record, root, fields);
}

std::size_t SimdRecordParser::keys() const { return simdjson::dom::object(state_->record).size(); }

}  // namespace psidex::io
