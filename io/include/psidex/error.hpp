#pragma once

#include <stdexcept>
#include <string>

namespace psidex {

/// The base of everything the library throws, apart from std::bad_alloc. what() names the file and
/// the cause.
class Error : public std::runtime_error {
 public:
  using std::runtime_error::runtime_error;
};

/// An argument or option that cannot work: an empty pattern, a range past a document's end, a
/// budget that is too small.
class UsageError : public Error {
 public:
  using Error::Error;
};

/// An input that is unreadable, truncated, malformed or over a stated limit.
class InputError : public Error {
 public:
  using Error::Error;
};

/// A call to the operating system failed.
class IoError : public Error {
 public:
  IoError(const std::string& message, int code) : Error(message), code_(code) {}

  /// The errno value, such as ENOSPC.
  [[nodiscard]] int code() const noexcept { return code_; }

 private:
  int code_;
};

/// The path holds no psidex index.
class NotAnIndex : public Error {
 public:
  using Error::Error;
};

/// The index was written by a later release, in a format that this one does not know.
class IndexTooNew : public Error {
 public:
  using Error::Error;
};

/// A file of the index is missing, or a page of it fails its checksum or makes no sense.
class DamagedIndex : public Error {
 public:
  using Error::Error;
};

/// A build or a query stopped because its `cancel` flag was set.
class Cancelled : public Error {
 public:
  using Error::Error;
};

/// A query stopped at its deadline.
class TimedOut : public Cancelled {
 public:
  using Cancelled::Cancelled;
};

}  // namespace psidex
