#include "threads/thread_count.hpp"

#include <dlfcn.h>
#include <pthread.h>

#include <atomic>

namespace {

std::atomic<std::uint64_t> started_threads = 0;

}  // namespace

std::uint64_t psidex::test::threads_started() { return started_threads; }

/// Stands in for the C library's function, and then calls a sanitizer's or the real one.
extern "C" int pthread_create(pthread_t* thread, const pthread_attr_t* attributes,
                              void* (*start)(void*), void* argument) noexcept {
  // A stronger order would synchronise the callers, and hide races from TSan.
  started_threads.fetch_add(1, std::memory_order_relaxed);
  void* next = ::dlsym(RTLD_DEFAULT, "__interceptor_pthread_create");
  if (next == nullptr) next = ::dlsym(RTLD_NEXT, "pthread_create");
  return reinterpret_cast<decltype(&pthread_create)>(next)(thread, attributes, start, argument);
}
