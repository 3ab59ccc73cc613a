#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <vector>

namespace psidex {

/// How the bytes of an input become documents.
enum class InputFormat : std::uint8_t {
  /// Records when every input but side files holds them, and otherwise kText. CSV and TSV count as
  /// records only if an option names a field.
  kAuto,
  kText,   ///< One document per file, decompressed and with byte-order marks honoured.
  kBytes,  ///< One document per file, unchanged.
  kJsonl,  ///< One document per record.
  kFasta,  ///< One document per record.
  kFastq,  ///< One document per read.
  kCsv,    ///< One document per row. The header shows the delimiter: ',', ';', '|' or a tab.
  kTsv,    ///< One document per row.
  kWet,    ///< One document per "conversion" record.
  /// One document per row. These two need Python with pyarrow: $PSIDEX_PYTHON, or python3.
  kParquet,
  kArrow,
  /// Token ids of 16 or 32 bits, the lowest byte first. In a .npy file the header gives the width,
  /// and each row of a matrix ends a document.
  kU16,
  kU32,
};

/// Which files a build reads, and how it decodes them. The index remembers all but files_from and
/// forget, and in add() an option that is left at its default takes the remembered value.
struct InputOptions {
  InputFormat format = InputFormat::kAuto;
  /// Globs for the files of a directory tree. With none, every file is taken.
  std::vector<std::string> include;
  /// Globs for the files and directories of a tree that are left out.
  std::vector<std::string> exclude;
  /// A file that lists further inputs, one a line; "-" is standard input.
  std::string files_from;
  /// Follow symbolic links met inside a tree. Links named as inputs are always followed.
  bool follow_links = false;
  /// Warn about an unreadable or corrupt file and go on without it.
  bool skip_unreadable = false;
  /// The iconv name of the encoding of files that have no byte-order mark. Empty: no conversion.
  std::string encoding;
  /// The field that holds a record's text: a key, or a path such as `doc.text` or
  /// `messages[].content`.
  std::string text_field = "text";
  /// The field that names a record. Empty: records are named PATH#LINE, and rows PATH#ROW.
  std::string id_field;
  /// Keep the case of sequences. Otherwise they, and patterns, are folded to upper case.
  bool keep_case = false;
  /// Several text fields, whose strings are joined by newlines in this order. They replace the
  /// default text_field, and follow any other.
  std::vector<std::string> text_fields;
  /// Read the members of tar and zip archives, as ARCHIVE/MEMBER.
  bool unpack = false;
  /// Within a tree, leave out .git and what git would ignore.
  bool gitignore = false;
  /// For add(): remembered options to ignore in this call, by their names on the command line, such
  /// as "exclude" or "text-field".
  std::vector<std::string> forget;
  /// Fields whose values are stored but not searched; see Provenance.
  std::vector<std::string> keep_fields;
  /// Leave out a malformed record, and go on with its file. A warning counts such records.
  bool skip_bad_records = false;
  /// The id that divides a file of token ids into documents, and is not indexed.
  std::optional<std::uint32_t> separator = {};
};

/// What a build read, and what it left out.
struct InputSummary {
  /// The format used; never kAuto.
  InputFormat format = InputFormat::kText;
  std::uint64_t files = 0;            ///< Files indexed.
  std::uint64_t excluded = 0;         ///< Files and directories left out by a glob.
  std::uint64_t links_skipped = 0;    ///< Links not followed, and links that would loop.
  std::uint64_t special_skipped = 0;  ///< Devices, sockets and pipes met inside a tree.
  std::uint64_t index_skipped = 0;    ///< The index and its scratch space, met inside a tree.
  std::uint64_t unreadable = 0;       ///< Left out under skip_unreadable.
  std::uint64_t not_utf8 = 0;         ///< Text files indexed as they are, though not UTF-8.
  std::uint64_t unmarked_utf16 = 0;   ///< Files that look like UTF-16 without a byte-order mark.
  std::uint64_t lone_surrogates = 0;  ///< Replaced by U+FFFD.
  /// One sentence for each kind of unusual input, with a count and the first example.
  std::vector<std::string> notes;
  /// The notes that can make an answer misleading. Each was also passed to on_warning.
  std::vector<std::string> warnings;
  std::uint64_t side_files = 0;   ///< Indexes, checksums, READMEs and the like beside records.
  std::uint64_t ignored = 0;      ///< Files and directories left out under gitignore.
  std::uint64_t bad_records = 0;  ///< Left out under skip_bad_records.
};

}  // namespace psidex
