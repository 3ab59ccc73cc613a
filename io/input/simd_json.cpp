#include "io/input/simd_json.hpp"

#include <simdjson.h>

#include <new>

#include "io/input/byte_stream.hpp"

namespace psidex::io {

static_assert(simdjson::SIMDJSON_PADDING <= ByteStream::kSlack);

struct SimdRecordParser::State {
  std::string text_field;
  std::string id_field;
  simdjson::dom::parser parser{ByteStream::kWindow};
  std::string number;

  bool read_id(simdjson::dom::element value, std::string_view& id) {
    if (value.get(id) == simdjson::SUCCESS) return true;
    // Only a positive integer is sure to be written as it is printed here: think of -0 and 1.50.
    std::uint64_t integer = 0;
    if (value.get(integer) != simdjson::SUCCESS || integer == 0) return false;
    number = std::to_string(integer);
    id = number;
    return true;
  }
};

SimdRecordParser::SimdRecordParser(std::string text_field, std::string id_field)
    : state_(std::make_unique<State>()) {
  constexpr std::size_t kDepth = 64;
  state_->text_field = std::move(text_field);
  state_->id_field = std::move(id_field);
  if (state_->parser.allocate(ByteStream::kWindow, kDepth) != simdjson::SUCCESS) {
    throw std::bad_alloc();
  }
}

SimdRecordParser::~SimdRecordParser() = default;

bool SimdRecordParser::parse(std::string_view line, std::string_view& text, std::string_view& id) {
  State& state = *state_;
  simdjson::dom::object record;
  if (state.parser.parse(line.data(), line.size(), false).get(record) != simdjson::SUCCESS) {
    return false;
  }
  const bool wants_id = !state.id_field.empty();
  int texts = 0;
  int ids = 0;
  for (const auto [key, value] : record) {
    if (key == state.text_field) {
      if (value.get(text) != simdjson::SUCCESS) return false;
      ++texts;
    }
    if (wants_id && key == state.id_field) {
      if (!state.read_id(value, id)) return false;
      ++ids;
    }
  }
  return texts == 1 && ids == (wants_id ? 1 : 0);
}

}  // namespace psidex::io
