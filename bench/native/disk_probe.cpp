#include "bench/native/disk_probe.hpp"

#include <libaio.h>
#include <unistd.h>

#include <array>
#include <cerrno>

#include "bench/native/support.hpp"

namespace psidex::bench {

DiskProbe::DiskProbe(const io::Path& path, std::size_t page_size)
    : file_(io::system_files().open(path, io::OpenMode::kReadDirect)),
      page_size_(page_size),
      pages_(file_->status().size / page_size),
      buffers_(kDepth * page_size) {
  require(file_->direct_descriptor() >= 0, "the work directory's file system refuses O_DIRECT");
}

std::int64_t DiskProbe::random_offset() {
  return static_cast<std::int64_t>(random_() % pages_ * page_size_);
}

double DiskProbe::latency(std::size_t reads) {
  const double seconds = seconds_of([&] {
    for (std::size_t read = 0; read < reads; ++read) {
      const ssize_t got =
          ::pread(file_->direct_descriptor(), buffers_.data(), page_size_, random_offset());
      require(got == static_cast<ssize_t>(page_size_), "a read of the disk probe failed");
    }
  });
  return seconds / static_cast<double>(reads);
}

double DiskProbe::throughput(std::size_t reads) {
  io_context_t context = nullptr;
  require(::io_setup(kDepth, &context) == 0, "libaio is not available");
  const std::unique_ptr<io_context, int (*)(io_context_t)> owner(context, ::io_destroy);

  std::array<iocb, kDepth> blocks{};
  std::vector<iocb*> idle;
  idle.reserve(kDepth);
  for (iocb& block : blocks) idle.push_back(&block);
  std::array<io_event, kDepth> events{};
  std::size_t done = 0;
  const double seconds = seconds_of([&] {
    while (done < reads) {
      for (iocb* block : idle) {
        ::io_prep_pread(block, file_->direct_descriptor(),
                        &buffers_[(block - blocks.data()) * page_size_], page_size_,
                        random_offset());
      }
      const auto wanted = static_cast<long>(idle.size());
      require(::io_submit(context, wanted, idle.data()) == wanted, "io_submit failed");
      idle.clear();
      const int got = ::io_getevents(context, 1, kDepth, events.data(), nullptr);
      require(got >= 0 || got == -EINTR, "io_getevents failed");
      for (int event = 0; event < got; ++event, ++done) {
        require(events[event].res == page_size_, "a read of the disk probe failed");
        idle.push_back(events[event].obj);
      }
    }
  });
  return static_cast<double>(done) / seconds;
}

}  // namespace psidex::bench
