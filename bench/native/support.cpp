#include "bench/native/support.hpp"

#include <fcntl.h>
#include <fmt/format.h>
#include <sys/mman.h>
#include <unistd.h>

#include <algorithm>
#include <cerrno>
#include <chrono>
#include <stdexcept>

#include "io/file_system.hpp"

namespace psidex::bench {

void require(bool condition, std::string_view message) {
  if (!condition) throw std::runtime_error(std::string(message));
}

MappedText::MappedText(const std::string& path) {
  const std::size_t size = std::filesystem::file_size(path);
  const int descriptor = ::open(path.c_str(), O_RDONLY | O_CLOEXEC);
  if (descriptor < 0) io::throw_io_error("open", path, errno);
  void* const data = ::mmap(nullptr, size, PROT_READ, MAP_SHARED, descriptor, 0);
  const int error = errno;
  ::close(descriptor);
  if (data == MAP_FAILED) io::throw_io_error("map", path, error);
  text_ = {static_cast<const char*>(data), size};
}

MappedText::~MappedText() { ::munmap(const_cast<char*>(text_.data()), text_.size()); }

std::uint64_t Sampler::offset(std::size_t length) {
  require(length <= text_.size(), "the text is shorter than a pattern");
  return number(0, text_.size() - length);
}

std::vector<std::string> Sampler::patterns(std::size_t count, std::size_t length) {
  std::vector<std::string> drawn(count);
  for (std::string& one : drawn) one = pattern(length);
  return drawn;
}

double seconds_of(const std::function<void()>& work) {
  const auto start = std::chrono::steady_clock::now();
  work();
  return std::chrono::duration<double>(std::chrono::steady_clock::now() - start).count();
}

double median(std::vector<double> values) {
  std::ranges::sort(values);
  return (values[values.size() / 2] + values[(values.size() - 1) / 2]) / 2;
}

void emit(std::string_view name, std::initializer_list<Figure> figures) {
  fmt::print(R"({{"{}": {{)", name);
  std::string_view separator;
  for (const Figure& figure : figures) {
    fmt::print(R"({}"{}": {})", separator, figure.name, figure.value);
    separator = ", ";
  }
  fmt::print("}}}}\n");
}

}  // namespace psidex::bench
