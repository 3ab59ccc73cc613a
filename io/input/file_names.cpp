#include "io/input/file_names.hpp"

#include <algorithm>
#include <string>

#include "io/input/decompress.hpp"
#include "io/text.hpp"

namespace psidex::io {
namespace {

/// The last part of a path, in lower case and without an ending such as ".gz".
std::string plain_file_name(std::string_view path) {
  std::string name = ascii_lower(path.substr(path.rfind('/') + 1));
  name.resize(without_compression_suffix(name).size());
  return name;
}

using NameList = std::initializer_list<std::string_view>;

bool ends_with_any(std::string_view name, NameList endings) {
  // This runs for every file of a tree, and comparing the last letter first is faster.
  return !name.empty() && std::ranges::any_of(endings, [&](std::string_view ending) {
    return name.back() == ending.back() && name.ends_with(ending);
  });
}

const NameList kSideEndings = {
    // Indexes of sequences: samtools, BWA, Bowtie, minimap2 and BLAST.
    ".fai", ".gzi", ".dict", ".tbi", ".csi", ".amb", ".ann", ".bwt", ".pac", ".sa", ".ebwt", ".bt2",
    ".bt2l", ".ht2", ".mmi", ".nhr", ".nin", ".nsq", ".phr", ".pin", ".psq",
    // Checksums and signatures.
    ".md5", ".md5sum", ".sha1", ".sha256", ".sha256sum", ".sha512", ".crc", ".sig", ".asc",
    // Descriptions.
    "_assembly_report.txt", "_assembly_stats.txt"};
const NameList kSideNames = {"_success",
                             "_metadata",
                             "_common_metadata",
                             "thumbs.db",
                             "desktop.ini",
                             "dataset_info.json",
                             "dataset_infos.json",
                             "dataset_dict.json",
                             "state.json",
                             "dataset-metadata.json",
                             "metadata.json",
                             "croissant.json",
                             "datapackage.json",
                             "dataset_catalog.json",
                             "assembly_data_report.jsonl",
                             "sequence_report.jsonl",
                             "data_summary.tsv"};
/// Prefixes of names, as in LICENSE-MIT and README.md.
const NameList kSideStems = {"readme",       "license",   "licence",   "copying",     "copyright",
                             "notice",       "authors",   "changelog", "citation",    "datasheet",
                             "dataset_card", "checksum",  "md5sum",    "md5checksum", "sha1sum",
                             "sha256sum",    "sha512sum", "_started_", "_committed_"};
const NameList kProseEndings = {".md", ".txt", ".rst", ".html", ".pdf", ".cff", ".bib", ".0"};

}  // namespace

InputFormat format_by_name(std::string_view name) {
  const std::string plain = plain_file_name(name);
  if (ends_with_any(plain, {".jsonl", ".ndjson"})) return InputFormat::kJsonl;
  if (ends_with_any(plain, {".fq", ".fastq"})) return InputFormat::kFastq;
  return ends_with_any(plain,
                       {".fa", ".fasta", ".fna", ".faa", ".ffn", ".frn", ".fas", ".fsa", ".mfa"})
             ? InputFormat::kFasta
             : InputFormat::kText;
}

InputFormat row_format_by_name(std::string_view name) {
  const std::string plain = plain_file_name(name);
  if (plain.ends_with(".csv")) return InputFormat::kCsv;
  if (ends_with_any(plain, {".tsv", ".tab"})) return InputFormat::kTsv;
  if (plain.ends_with(".wet")) return InputFormat::kWet;
  if (plain.ends_with(".parquet")) return InputFormat::kParquet;
  return ends_with_any(plain, {".arrow", ".feather"}) ? InputFormat::kArrow : InputFormat::kAuto;
}

bool has_compressed_name(std::string_view name) {
  return without_compression_suffix(name) != name || name.ends_with(".parquet");
}

bool has_json_name(std::string_view name) {
  return ends_with_any(plain_file_name(name), {".json", ".jsonl", ".ndjson"});
}

bool has_archive_name(std::string_view name) {
  return ends_with_any(plain_file_name(name),
                       {".tar", ".tgz", ".tbz", ".tbz2", ".txz", ".tzst", ".zip", ".jar", ".whl"});
}

bool is_side_file(std::string_view path) {
  for (std::string_view rest = path; !rest.empty();) {
    const std::string_view part = rest.substr(0, rest.find('/'));
    if ((part.starts_with('.') && part != "." && part != "..") || part == "__MACOSX" ||
        part == "_temporary" || part == "_delta_log" || part == "_spark_metadata") {
      return true;
    }
    rest.remove_prefix(std::min(part.size() + 1, rest.size()));
  }
  const std::string name = plain_file_name(path);
  const bool is_prose = name.find('.') == std::string::npos || ends_with_any(name, kProseEndings);
  return ends_with_any(name, kSideEndings) || std::ranges::count(kSideNames, name) > 0 ||
         (is_prose && std::ranges::any_of(kSideStems, [&](std::string_view stem) {
            return name.starts_with(stem);
          }));
}

}  // namespace psidex::io
