#include "core/structures/documents/sources.hpp"

#include <algorithm>

#include "io/checksum.hpp"

namespace psidex::core {
namespace {

constexpr std::size_t kSourcesBlockBytes = std::size_t{64} << 10;

/// Pads a record to kLeastSourceBytes, and prefixes its length.
std::vector<std::uint8_t> framed(RecordWriter& record) {
  std::vector<std::uint8_t> bytes = std::move(record.bytes);
  bytes.resize(std::max(bytes.size(), kLeastSourceBytes));
  const std::array length = {static_cast<std::uint32_t>(bytes.size())};
  if (length[0] != bytes.size()) throw UsageError("the inputs' names take more than 4 GiB");
  bytes.insert(bytes.begin(), io::bytes_of(length).begin(), io::bytes_of(length).end());
  return bytes;
}

void write_content(const Content& content, RecordWriter& out) {
  for (const std::uint64_t number : {static_cast<std::uint64_t>(content.kind), content.documents,
                                     content.bytes, content.hash, content.prefix_hash}) {
    out.number(number);
  }
}

Content read_content(RecordReader& in) {
  return {in.choice(Content::Kind::kPartial), in.number(), in.number(), in.number(), in.number()};
}

}  // namespace

RecordWriter SourceFile::encode() const {
  RecordWriter out;
  out.bytes.reserve(name.size() + 2 * kLeastSourceBytes);
  out.number(batch);
  out.text(name);
  out.number(stamp);
  write_content(content, out);
  out.number(runs.size());
  for (const auto [first, end] : runs) {
    out.number(first);
    out.number(end - first);
  }
  out.number(tombstones);
  out.number(is_verbatim ? 1 : 0);
  return out;
}

SourceFile SourceFile::decode(RecordReader& in) {
  SourceFile file{in.number(), in.text(), in.number(), read_content(in)};
  for (std::uint64_t left = in.list_length(); left > 0; --left) {
    const std::uint64_t first = in.number(UINT64_MAX / 2);
    file.runs.push_back({first, first + in.number(UINT64_MAX / 2)});
  }
  file.tombstones = in.number_or_zero();
  file.is_verbatim = in.number_or_zero(1) != 0;
  return file;
}

std::uint64_t SourceFile::removed() const {
  std::uint64_t live = 0;
  for (const auto [first, end] : runs) live += end - first;
  return std::max(tombstones, content.documents - std::min(live, content.documents));
}

SourcesWriter::SourcesWriter(io::Scratch& scratch)
    : scratch_(scratch), pool_(scratch, kSourcesBlockBytes) {}

void SourcesWriter::append(RecordWriter& record, io::Spool& spool) {
  const std::vector<std::uint8_t> bytes = framed(record);
  hash_ = io::checksum(bytes, hash_);
  spool.write(bytes);
}

void SourcesWriter::add(const SourceFile& file) {
  RecordWriter out = file.encode();
  append(out, files_);
}

void SourcesWriter::add(const Tombstone& tombstone) {
  RecordWriter out;
  for (const auto number : {tombstone.hash, tombstone.length, tombstone.label, tombstone.file}) {
    out.number(number);
  }
  out.text(tombstone.name);
  out.number(tombstone.fields.size());
  for (const std::string& key : tombstone.fields) out.text(key);
  append(out, tombstones_);
}

void SourcesWriter::add(const FormerFile& former) {
  RecordWriter out;
  out.number(former.file);
  write_content(former.content, out);
  out.number(former.shard);
  out.number(former.first);
  append(out, formers_);
}

SourceFile SourcesWriter::pop() {
  std::vector<std::uint8_t> record(files_.pop<std::uint32_t>());
  files_.read(record);
  RecordReader in(record, {});
  return SourceFile::decode(in);
}

ShardEntry SourcesWriter::write(const Sources& sources, const io::Path& path,
                                std::uint64_t page_size) {
  RecordWriter out;
  out.number(sources.complete ? 1 : 0);
  out.number(sources.listing);
  out.number(sources.shard_size);
  out.number(sources.batches.size());
  for (const Batch& batch : sources.batches) {
    batch.base_path.write(out);
    out.pairs(batch.options);
    out.number(static_cast<std::uint64_t>(batch.format));
    out.text(batch.list);
    out.number(batch.roots.size());
    for (const Root& root : batch.roots) {
      out.text(root.name);
      out.number(root.identity);
    }
  }
  const std::vector<std::uint8_t> header = framed(out);
  ShardEntry entry{.id = io::checksum(header, hash_ + page_size)};
  io::PartWriter part(scratch_, path, part_identity(entry.id, Role::kSources), page_size);
  std::vector<std::uint64_t> ends = {header.size() + files_.size()};
  for (const io::Spool* more : {&tombstones_, &formers_})
    ends.push_back(ends.back() + more->size());
  while (ends.size() > 1 && ends.back() == ends[ends.size() - 2]) ends.pop_back();
  part.set_parameters(ends);
  std::vector<std::uint8_t> page;
  io::Spool first(pool_);
  first.write(header);
  for (io::Spool* records : {&first, &files_, &tombstones_, &formers_}) {
    while (!records->empty()) {
      const std::size_t filled = page.size();
      page.resize(std::min(filled + records->size(), part.payload_size()));
      records->read(std::span(page).subspan(filled));
      if (page.size() == part.payload_size()) part.append_page(std::exchange(page, {}));
    }
  }
  if (!page.empty()) part.append_page(page);
  entry.parts[Role::kSources] = part.finish();
  return entry;
}

SourcesReader::SourcesReader(const io::PartFile& part, io::PageReader& reader,
                             std::uint64_t documents)
    : part_(part),
      reader_(reader),
      documents_(documents),
      bytes_(part.parameter(0)),
      tombstones_end_(part.parameter(part.layout().parameters.size() > 1 ? 1 : 0)),
      end_(part.layout().parameters.back()),
      in_({}, part.path()) {
  part.require(bytes_ <= tombstones_end_ && tombstones_end_ <= end_ &&
                   end_ <= part.data_pages() * part.payload_size(),
               "it is longer than its pages");
  RecordReader& in = read_record(first_file_);
  sources_ = {{}, in.number(1) != 0, in.number(), in.number()};
  for (std::uint64_t batches = in.list_length(); batches > 0; --batches) {
    Batch batch{BasePath::read(in), in.pairs(), in.choice(InputFormat::kU32), {}, in.text()};
    for (std::uint64_t roots = in.list_length(); roots > 0; --roots) {
      batch.roots.push_back({in.text(), in.number()});
    }
    sources_.batches.push_back(std::move(batch));
  }
}

void SourcesReader::read(std::uint64_t& position, io::MutableBytes out) {
  while (!out.empty()) {
    const io::PageRef page = reader_.get(part_, position / part_.payload_size());
    const io::Bytes rest = page->payload().subspan(position % part_.payload_size());
    const std::size_t count = std::min(rest.size(), out.size());
    std::copy_n(rest.begin(), count, out.begin());
    out = out.subspan(count);
    position += count;
  }
}

RecordReader& SourcesReader::read_record(std::uint64_t& position) {
  std::array<std::uint32_t, 1> length{};
  read(position, io::writable_bytes_of(length));
  in_.require(length[0] >= kLeastSourceBytes && position + length[0] <= end_);
  record_.resize(length[0]);
  read(position, record_);
  in_.reset(record_);
  return in_;
}

SourceFile SourcesReader::read_file(std::uint64_t& position) {
  SourceFile file = SourceFile::decode(read_record(position));
  in_.require(file.batch < sources_.batches.size());
  for (const auto [first, end] : file.runs) in_.require(first < end && end <= documents_);
  return file;
}

void SourcesReader::for_each(const std::function<void(std::uint64_t, SourceFile&)>& visit) {
  for (std::uint64_t next = first_file_; next < bytes_;) {
    const std::uint64_t position = next;
    SourceFile file = read_file(next);
    visit(position, file);
  }
}

void SourcesReader::for_each_tombstone(const std::function<void(Tombstone&)>& visit) {
  for (std::uint64_t next = bytes_; next < tombstones_end_;) {
    RecordReader& in = read_record(next);
    Tombstone tombstone{in.number(), in.number(), in.number(), in.number(), in.text()};
    for (auto left = in.number_or_zero(); left > 0; --left) tombstone.fields.push_back(in.text());
    visit(tombstone);
  }
}

void SourcesReader::for_each_former(const std::function<void(const FormerFile&)>& visit) {
  for (std::uint64_t next = tombstones_end_; next < end_;) {
    RecordReader& in = read_record(next);
    visit({in.number(), read_content(in), in.number(), in.number()});
  }
}

void SourcesReader::copy_history(SourcesWriter& out) {
  for_each_tombstone([&](const Tombstone& tombstone) { out.add(tombstone); });
  for_each_former([&](const FormerFile& former) { out.add(former); });
}

}  // namespace psidex::core
