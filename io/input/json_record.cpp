#include "io/input/json_record.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <utility>

#include "io/input/encoding.hpp"
#include "io/utf8.hpp"

namespace psidex::io {
namespace {

constexpr std::size_t kMaxListedFields = 30;
constexpr unsigned kMaxListedDepth = 6;

[[noreturn]] void refuse_record(std::string cause) { throw JsonScanner::Fault{std::move(cause)}; }

}  // namespace

void FieldList::add(std::string_view name, std::uint64_t bytes) {
  std::string shown(name.substr(0, kMaxKeyBytes));
  std::ranges::replace_if(
      shown, [](std::uint8_t byte) { return byte < ' ' || byte == 0x7f; }, '?');
  for (auto& [known, sum] : names_) {
    if (known != shown) continue;
    sum += bytes;
    return;
  }
  has_more_ = names_.size() == kMaxListedFields;
  if (!has_more_) names_.emplace_back(shown, bytes);
}

std::string FieldList::text() const {
  std::string text;
  for (const auto& each : names_)
    text += fmt::format("{}\"{}\"", text.empty() ? "" : ", ", each.first);
  return has_more_ ? text + " and more" : text;
}

std::string FieldList::largest() const {
  const auto most =
      std::ranges::max_element(names_, {}, [](const auto& each) { return each.second; });
  return most != names_.end() && most->second > 0 ? most->first : "";
}

void FieldList::push_to(Message& message) const {
  message.push(names_.size());
  for (const auto& [name, bytes] : names_) {
    message.push_text(name);
    message.push(bytes);
  }
  message.push(has_more_);
}

FieldList FieldList::pop_from(Message& message) {
  FieldList list;
  list.names_.resize(message.pop<std::size_t>());
  for (auto& [name, bytes] : list.names_) {
    name = message.pop_text();
    bytes = message.pop<std::uint64_t>();
  }
  list.has_more_ = message.pop<bool>();
  return list;
}

ScannedRecord::ScannedRecord(JsonScanner scanner, const RecordPlan& plan, SpoolPool& pool,
                             DocumentSink& sink, FileDiagnostics& diagnostics, FieldList* unwanted,
                             RecordLayout* layout)
    : scanner_(std::move(scanner)),
      plan_(plan),
      pool_(pool),
      sink_(sink),
      diagnostics_(diagnostics),
      unwanted_(unwanted),
      layout_(layout),
      first_is_direct_(is_plain_key(plan.paths.front())) {
  for (const std::string& path : plan.paths) {
    max_key_bytes_ = std::max(max_key_bytes_, path.size() + 1);
    fields_.push_back({.waiting = Spool(pool)});
  }
}

void ScannedRecord::read() {
  read_members(plan_.root, 0);
  is_closed_ = true;
  for (const auto& [node, cause] : wrong_) {
    if (node->literal || is_needed(*node)) refuse_record(cause);
  }
  if (fields_.size() > plan_.texts && fields_.back().strings == 0) {
    refuse_record(
        fmt::format("the record has no {}field \"{}\"; name the right one with --id-field",
                    fields_.back().present ? "value in its " : "", plan_.paths.back()));
  }
  join_fields();
}

bool ScannedRecord::is_needed(const FieldNode& node) const {
  const auto needed = [&](const FieldNode& inner) { return is_needed(inner); };
  return std::ranges::any_of(node.fields,
                             [&](std::size_t field) { return !fields_[field].from_literal; }) ||
         std::ranges::any_of(node.members, needed) || std::ranges::any_of(node.elements, needed);
}

void ScannedRecord::read_members(const FieldNode& node, unsigned depth) {
  std::vector<const FieldNode*> seen;
  scanner_.read_object(max_key_bytes_, [&](std::string_view key) {
    if (depth == 0) keys_.add(key);
    const FieldNode* member = node.member(key);
    if (member == nullptr) {
      return pass_over(
          unwanted_ == nullptr ? "" : fmt::format("{}{}{}", node.path, depth == 0 ? "" : ".", key),
          depth + 1);
    }
    if (std::ranges::count(seen, member) > 0) {
      refuse_record(fmt::format("the record has the field \"{}\" twice", member->path));
    }
    seen.push_back(member);
    read_value(*member, depth + 1);
  });
}

void ScannedRecord::read_value(const FieldNode& node, unsigned depth) {
  for (const std::size_t number : node.fields) {
    if (node.literal) {
      fields_[number] = {.from_literal = true, .waiting = Spool(pool_)};
      if (number == plan_.texts) id_.clear();
      if (layout_ != nullptr)
        std::erase_if(layout_->texts, [&](const auto& text) { return text.field == number; });
    }
    fields_[number].present = true;
  }
  const char first = scanner_.peek();
  const bool is_number = first == '-' || (first >= '0' && first <= '9');
  if (!node.fields.empty() && (first == '"' || (is_number && node.fields.front() == plan_.texts))) {
    return read_wanted(node);
  }
  if (first == '{' && !node.members.empty()) return read_members(node, depth);
  if (first == '[' && !node.elements.empty()) {
    return scanner_.read_array([&] { read_value(node.elements.front(), depth + 1); });
  }
  if (first != 'n' && std::ranges::count(wrong_, &node, &Wrong::first) == 0) {
    const char* wanted = !node.fields.empty()   ? "a string"
                         : node.members.empty() ? "an array"
                                                : "an object";
    std::string cause =
        fmt::format("the field \"{}\" holds {}, not {}", node.path, scanner_.next_kind(), wanted);
    if (first == '[' || first == '{') {
      cause += fmt::format("; a path that starts '{}{}' goes into it", node.path,
                           first == '[' ? "[]" : ".");
    }
    wrong_.emplace_back(&node, cause);
  }
  scanner_.skip_value(depth);
}

void ScannedRecord::read_wanted(const FieldNode& node) {
  const auto wants = [&](std::size_t field) {
    return node.literal || !fields_[field].from_literal;
  };
  for (const std::size_t field : node.fields) {
    if (wants(field) && fields_[field].strings++ > 0) write(field, "\n");
  }
  Utf8Check utf8;
  const JsonScanner::Output take = [&](std::string_view chunk) {
    if (node.fields.front() < plan_.texts) {
      utf8.feed(chunk);
      if (has_colour_code(chunk)) diagnostics_.note(Diagnostic::kColourCodes);
    }
    for (const std::size_t field : node.fields) {
      if (wants(field)) write(field, chunk);
    }
  };
  if (scanner_.peek() != '"') return scanner_.read_number(take);
  const std::uint64_t begin = scanner_.position();
  for (std::uint64_t lone = scanner_.read_string(take); lone > 0; --lone) {
    diagnostics_.count_lone_surrogate();
  }
  for (const std::size_t field : node.fields) {
    if (layout_ == nullptr || field == plan_.texts || !wants(field)) continue;
    layout_->add({{begin, scanner_.position()}, true, field});
  }
  if (!utf8.valid()) diagnostics_.note(Diagnostic::kNotUtf8);
}

void ScannedRecord::pass_over(const std::string& path, unsigned depth) {
  if (unwanted_ == nullptr) return scanner_.skip_value(depth);
  const char first = scanner_.peek();
  std::uint64_t bytes = 0;
  if (first == '{' && depth < kMaxListedDepth) {
    return scanner_.read_object(FieldList::kMaxKeyBytes, [&](std::string_view key) {
      pass_over(fmt::format("{}.{}", path, key), depth + 1);
    });
  }
  if (first == '[' && depth < kMaxListedDepth) {
    return scanner_.read_array([&] { pass_over(path + "[]", depth + 1); });
  }
  if (first == '"') {
    bool is_stamp = false;  // A time or a serial number is never suggested as the text.
    scanner_.read_string([&](std::string_view chunk) {
      if (bytes == 0) is_stamp = chunk.size() < 40 && chunk.find_first_of("0123456789") == 0;
      if (!is_stamp) bytes += chunk.size();
    });
  } else {
    scanner_.skip_value(depth);
  }
  unwanted_->add(path, bytes);
}

void ScannedRecord::write(std::size_t field, std::string_view chunk) {
  if (field == 0 && first_is_direct_) {
    sink_.append(as_bytes(chunk));
  } else if (field < plan_.texts) {
    fields_[field].waiting.write(as_bytes(chunk));
  } else if (id_.size() + chunk.size() <= kMaxNameBytes) {
    id_ += chunk;
  } else {
    refuse_record(fmt::format("the field \"{}\" is longer than the limit of {} bytes for a name",
                              plan_.paths[field], kMaxNameBytes));
  }
}

void ScannedRecord::join_fields() {
  bool has_text = false;
  for (Field& field : std::span(fields_).first(plan_.texts)) {
    if (field.strings == 0) continue;
    if (std::exchange(has_text, true)) sink_.append(as_bytes("\n"));
    drain(field.waiting, field.waiting.size(),
          [&](std::string_view chunk) { sink_.append(as_bytes(chunk)); });
  }
}

}  // namespace psidex::io
