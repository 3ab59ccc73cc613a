#include "io/scratch.hpp"

#include "psidex/error.hpp"

namespace psidex::io {

ScratchFile::ScratchFile(Scratch& scratch, std::unique_ptr<File> file)
    : scratch_(scratch), file_(std::move(file)), used_(file_->status().size) {
  if (scratch_.direct_) sweeper_ = std::make_unique<CacheSweeper>(*file_);
  scratch_.grow(used_);
}

ScratchFile::~ScratchFile() { scratch_.used_ -= used_; }

void ScratchFile::read(std::uint64_t offset, MutableBytes out) const {
  scratch_.check_cancelled();
  file_->read_exactly(offset, out);
  scratch_.traffic_.read += out.size();
  if (Traffic* const own = TrafficMeter::current()) own->read += out.size();
  if (sweeper_) sweeper_->note(offset, out.size());
}

void ScratchFile::write(std::uint64_t offset, Bytes data) {
  overwrite(offset, data);
  used_ += data.size();
  scratch_.grow(data.size());
}

void ScratchFile::overwrite(std::uint64_t offset, Bytes data) {
  scratch_.check_cancelled();
  file_->write_at(offset, data);
  scratch_.traffic_.written += data.size();
  if (Traffic* const own = TrafficMeter::current()) own->written += data.size();
  if (sweeper_) sweeper_->note(offset, data.size());
}

bool ScratchFile::discard(std::uint64_t offset, std::uint64_t length) {
  if (length > 0 && !file_->discard(offset, length)) return false;
  used_ -= length;
  scratch_.used_ -= length;
  return true;
}

Scratch::Scratch(FileSystem& files, Path directory, const std::atomic<bool>* cancel, bool direct)
    : files_(files), directory_(std::move(directory)), cancel_(cancel), direct_(direct) {}

std::unique_ptr<ScratchFile> Scratch::create() {
  return std::make_unique<ScratchFile>(*this, files_.open(directory_, OpenMode::kUnnamed));
}

std::unique_ptr<ScratchFile> Scratch::open(const std::string& name, OpenMode mode) {
  return std::make_unique<ScratchFile>(*this, files_.open(directory_ / name, mode));
}

void Scratch::check_cancelled() const {
  if (cancel_ != nullptr && cancel_->load(std::memory_order_relaxed)) {
    throw Cancelled("the build was interrupted");
  }
}

void Scratch::grow(std::uint64_t bytes) {
  const std::uint64_t used = used_ += bytes;
  std::uint64_t peak = peak_;
  while (used > peak && !peak_.compare_exchange_weak(peak, used)) {
  }
}

}  // namespace psidex::io
