#pragma once

#include <chrono>
#include <optional>

#include "psidex/index.hpp"
#include "psidex/publish.hpp"
#include "psidex/update.hpp"
#include "tools/request/option.hpp"

namespace psidex::cli {

enum class ColourWhen : std::uint8_t { kAuto, kAlways, kNever };

/// How the results are shown.
struct OutputOptions {
  bool json = false;
  bool quiet = false;
  bool stats = false;
  bool explain = false;
  /// Whether a search without a match may suggest another option.
  bool hints = true;
  bool bed = false;
  bool sam = false;
  bool fasta = false;
  /// The bytes shown on either side of a hit of locate.
  std::optional<std::uint64_t> context;
  bool coverage = false;

  // The rest are grep's.
  bool line_counts = false;
  bool files_with_matches = false;
  bool files_without_match = false;
  bool skip_binary = false;
  bool only_matching = false;
  bool vimgrep = false;
  bool no_filename = false;
  bool absolute = false;
  bool null = false;
  bool column = false;
  bool byte_offset = false;
  ColourWhen colour = ColourWhen::kAuto;
};

struct BenchOptions {
  std::vector<std::uint64_t> lengths = {5, 10, 20, 50, 100};
  std::uint64_t queries = 1000;
  std::uint64_t seed = 1;
  std::uint64_t limit = 1000;
  bool one_off = false;
};

struct ServeOptions {
  std::string host = "127.0.0.1";
  std::uint16_t port = 7707;
  std::optional<std::string> token_file;
  std::vector<std::string> allowed_hosts;
  std::chrono::milliseconds timeout{10'000};
  std::optional<unsigned> max_queries;
  std::optional<std::uint64_t> memory;
};

/// The keys of the server's token routes.
struct TokenOptions {
  std::string ids;  ///< A sequence or a CNF, as JSON.
  TokenId next = 0;
  std::optional<TokenId> end_id;
  std::uint64_t max_distance = 100;
  std::uint64_t matches = 1;
  std::uint64_t length = 1000;
};

/// One call from any front. A front passes each option to set(), and then calls complete(). A
/// command reads the members that concern it; the option table says which option sets which.
struct Request {
  /// `name` is the command, route or function, for messages.
  Request(std::string_view name, Scope where) : command(name), scope(where) {}

  /// Stores one value. Throws a UsageError if its type or range is wrong.
  void set(const Option& option, Value value);
  /// Checks for missing and conflicting options, and decodes the patterns.
  void complete();

  /// Whether the request is of any of these commands or fronts.
  [[nodiscard]] bool is(Scope any) const { return (scope & any) != 0; }
  /// Whether the option was given. A flag that is false was not.
  [[nodiscard]] bool has(std::string_view option) const;
  /// Whether hits are shown with their edits. On the command line, `--edits 0` shows them too.
  [[nodiscard]] bool shows_edits() const { return query.edits > 0 || (is(kCli) && has("edits")); }

  /// Throws a UsageError that spells flags as the front does, and points to the front's help.
  [[noreturn]] void refuse(std::string_view problem) const;
  /// The message that `option` cannot take the value `shown`.
  [[nodiscard]] std::string value_fault(const Option& option, std::string_view shown) const;
  /// Prints `warnings` to standard error.
  void say_warnings() const;

  std::string command;
  Scope scope;
  /// The options that were given, in order.
  std::vector<const Option*> given;
  /// One sentence for each given option that has no effect.
  std::vector<std::string> warnings;

  /// A path, or for the server the name of an index that it serves.
  std::string index;
  /// The operands after the index, such as the inputs of build.
  std::vector<std::string> operands;
  std::optional<std::uint64_t> cache;
  bool direct = false;
  std::string cache_dir;
  std::uint64_t cache_dir_bytes = 0;
  OutputOptions output;

  Query query;
  QueryOptions run;
  GrepOptions grep;
  std::vector<std::string> pattern_files;
  /// The patterns that a document of docs must not hold.
  std::vector<std::string> without;
  /// The field of count --by.
  std::optional<std::string> group_by;
  bool hex = false;
  std::uint64_t min_length = 0;
  std::optional<std::uint64_t> sources;
  /// Its sources and its selection are not used.
  TraceOptions trace;
  bool backoff = false;
  bool keep_first = false;
  Align align = Align::kByte;
  bool deep = false;

  /// One document, by its name, its number or both, and a range of its bytes.
  std::optional<std::string> document_name;
  std::optional<std::uint64_t> document_number;
  std::vector<std::uint64_t> document_numbers;
  std::uint64_t offset = 0;
  std::optional<std::uint64_t> length;
  /// The regions of extract.
  std::optional<std::string> bed_file;
  /// Rows of the suffix array, and the string depth of their node in the suffix tree.
  SuffixRange rows{};
  std::uint64_t depth = 0;

  /// The server's paging.
  std::uint64_t page_results = 100;
  std::optional<std::string> cursor;
  std::optional<std::string> state;

  BuildOptions build;
  /// Its member `build` is not used.
  UpdateOptions update;
  Removals removals;
  /// Their members `copy` are not used.
  PublishOptions publish;
  JoinOptions join;
  bool dry_run = false;
  bool watch = false;
  std::chrono::milliseconds interval{2000};
  /// Set if Python supplies the documents: roughly their total length, or 0 if that is unknown.
  std::optional<std::uint64_t> supplied_bytes;

  BenchOptions bench;
  ServeOptions serve;
  TokenOptions tokens;
};

/// Decodes a pattern in place, and returns what is wrong with it, such as "is empty", if anything.
[[nodiscard]] std::string decode_pattern(std::string& pattern, const Request& request);

/// No document has the name or the number that was asked for.
class NoSuchDocument : public UsageError {
 public:
  using UsageError::UsageError;
};

/// Several documents have the name that was asked for, or the name and the number disagree.
class AmbiguousDocument : public UsageError {
 public:
  using UsageError::UsageError;
};

/// Throws NoSuchDocument unless the index has a document of this number.
void require_document(const Request& request, const Index& index, std::uint64_t number);

/// The number of the one document that the request selects. Throws one of the two errors above.
[[nodiscard]] std::uint64_t resolve_document(const Request& request, const Index& index,
                                             const QueryOptions& options);

}  // namespace psidex::cli
