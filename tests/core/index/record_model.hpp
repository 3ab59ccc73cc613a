#pragma once

#include <fmt/format.h>
#include <fnmatch.h>

#include <algorithm>
#include <map>
#include <optional>
#include <random>
#include <string>
#include <vector>

#include "psidex/query.hpp"

// Records whose values are known without parsing them, and selections by a plain scan of those.

namespace psidex::test {

struct ModelElement {
  std::string text;
  std::optional<long> number = {};
};

struct ModelDocument {
  std::string name;
  std::string file;
  std::string text;
  std::map<std::string, std::vector<ModelElement>> fields = {};
  /// The record's line in its file.
  std::string json = {};

  /// Empty if the field is missing.
  [[nodiscard]] std::vector<ModelElement> elements(const std::string& field) const {
    if (field == "@name") return {{name}};
    if (field == "@file") return {{file}};
    return fields.contains(field) ? fields.at(field) : std::vector<ModelElement>{};
  }
};

inline const std::vector<std::string> kModelFields = {"lang", "year", "tags", "url", "note"};

inline ModelDocument random_record(const std::string& file, std::size_t id, std::mt19937& random) {
  static const std::vector<std::string> words = {"ab", "abab", "cd", "Ab", "xyz", "e"};
  ModelDocument record{fmt::format("r{}/{}", id % 7, id), file};
  for (std::size_t left = random() % 12; left > 0; --left) {
    record.text += words[random() % words.size()] + ' ';
  }
  record.text += std::to_string(id);  // An update would leave out the copy of a removed text.
  record.json = fmt::format(R"({{"id": "{}", "text": "{}")", record.name, record.text);
  const auto add = [&](const char* key, const std::string& json, std::vector<ModelElement> all) {
    record.json += fmt::format(", \"{}\": {}", key, json);
    record.fields[key] = std::move(all);
  };
  if (const auto lang = random() % 5; lang > 0) {
    add("lang",
        lang == 1   ? R"("\u0065n")"
        : lang == 2 ? R"("de")"
                    : R"("en")",
        {{lang == 2 ? "de" : "en"}});
  }
  const long year = static_cast<long>(random() % 30) - 5;
  if (random() % 9 > 0) add("year", std::to_string(year), {{std::to_string(year), year}});
  std::vector<ModelElement> tags(random() % 4);
  std::string list;
  for (ModelElement& tag : tags) {
    tag.text = words[random() % words.size()];
    list += fmt::format("{}\"{}\"", list.empty() ? "" : ", ", tag.text);
  }
  add("tags", '[' + list + ']', tags);
  const std::string url = fmt::format("https://h{}.org/{}", random() % 20, id);
  add("url", '"' + url + '"', {{url}});
  if (const std::string note(1500, 'a' + random() % 2); random() % 100 == 0) {
    add("note", '"' + note + '"', {{note}});
  }
  record.json += "}\n";
  return record;
}

struct ModelCondition {
  std::string field;
  std::string op;
  ModelElement value;

  [[nodiscard]] bool holds(const ModelDocument& document) const {
    const std::vector<ModelElement> elements = document.elements(field);
    if (elements.empty()) return op == (value.text.empty() ? "=" : "!=");
    return std::ranges::any_of(elements, [&](const ModelElement& element) {
      if (op == "~") return ::fnmatch(value.text.c_str(), element.text.c_str(), 0) == 0;
      const long order = element.number && value.number ? *element.number - *value.number
                                                        : element.text.compare(value.text);
      return op == "!=" ? order != 0
                        : op.find(order < 0   ? '<'
                                  : order > 0 ? '>'
                                              : '=') != std::string::npos;
    });
  }
};

struct ModelSelection {
  /// Draws the values from the documents, so that most selections have some.
  ModelSelection(const std::vector<ModelDocument>& documents, std::mt19937& random) {
    const auto any = [&](const auto& all) -> const auto& { return all[random() % all.size()]; };
    const auto any_document = [&]() -> const ModelDocument& {
      if (random() % 4 > 0) return any(documents);
      return *std::ranges::max_element(documents, {},
                                       [](const auto& each) { return each.text.size(); });
    };
    std::vector<std::string> fields = kModelFields;
    fields.insert(fields.end(), {"@name", "@file"});
    const std::vector<std::string> operators = {"=", "!=", "<", "<=", ">", ">=", "~"};
    for (std::size_t left = random() % 3; left > 0; --left) {
      ModelCondition condition{any(fields), any(operators)};
      const std::vector<ModelElement> elements = any_document().elements(condition.field);
      if (!elements.empty()) condition.value = any(elements);
      std::string& text = condition.value.text;
      if (condition.op == "~") text = text.substr(0, random() % 12) + '*';
      query.where.push_back(fmt::format("{1}{0}{2}{0}{3}", random() % 2 ? " " : "", condition.field,
                                        condition.op, text));
      conditions.push_back(condition);
    }
    for (std::size_t left = random() % 5; left > 2; --left) {
      const std::string& file = any_document().file;
      query.in.push_back(random() % 2 ? file : file.substr(0, file.rfind('/')));
    }
    if (random() % 4 == 0) query.globs = {fmt::format("!r{}/", random() % 7)};
  }

  [[nodiscard]] bool holds(const ModelDocument& document) const {
    const auto contains = [&](const std::string& path) {
      return (document.file + '/').starts_with(path + '/');
    };
    return std::ranges::all_of(conditions,
                               [&](const auto& each) { return each.holds(document); }) &&
           (query.in.empty() || std::ranges::any_of(query.in, contains)) &&
           (query.globs.empty() || !document.name.starts_with(query.globs[0].substr(1)));
  }

  std::vector<ModelCondition> conditions;
  Query query;
};

}  // namespace psidex::test
