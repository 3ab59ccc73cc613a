#pragma once

#include "tools/python/native/channel.hpp"

namespace psidex::python {

/// All that a query was given. Each kind of query looks at a part of it.
struct Request {
  explicit Request(const Keywords& keywords);

  Query query;
  QueryOptions options;
  bool explain;
  GrepOptions grep;
  std::vector<std::string> without;
  SpanOptions spans;
  /// Whether each query's spans are left out.
  bool coverage;
  /// The queries of a span search, unless Python supplies them.
  std::vector<std::string> files;
  InputOptions input;
  /// The document of this name, or else the one of `place`.
  std::optional<std::string> name;
  Match place;
  std::uint64_t length;
  SuffixRange range;
  /// A node's string depth.
  std::uint64_t depth;
  bool backoff;
  bool keep_first;
  bool deep;
};

/// One run of a Request. Its reads and plans go to the channel.
class Inquiry {
 public:
  Inquiry(const Index& on, const Request& asked, Channel& to);
  Inquiry(const Inquiry&) = delete;
  Inquiry& operator=(const Inquiry&) = delete;
  ~Inquiry();

  [[nodiscard]] Reader& reader();
  [[nodiscard]] const std::string& name_of(std::uint64_t document) {
    return reader().document(document).name;
  }
  /// The number of the one document that was asked for.
  [[nodiscard]] std::uint64_t document();
  [[nodiscard]] const std::string& pattern() const { return query.patterns.at(0); }

  const Index& index;
  const Request& request;
  Channel& channel;
  Query query;
  QueryOptions options;

 private:
  std::optional<Reader> reader_;
};

/// No document has the name or the number.
class NoSuchDocument : public UsageError {
 public:
  using UsageError::UsageError;
};

}  // namespace psidex::python
