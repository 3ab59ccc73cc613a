#pragma once

#include <atomic>

namespace psidex::core {

/// Whether hot loops use AVX2, BMI2, LZCNT and POPCNT. True if the processor has all four and
/// PSIDEX_PORTABLE is not set in the environment. Tests clear the flag to run the portable path.
extern std::atomic<bool> use_wide_instructions;
/// Whether the text decoder also uses AVX-512. Tests clear the flag to run the AVX2 path.
extern std::atomic<bool> use_widest_instructions;

inline void prefetch_line(const void* byte) {
  __builtin_prefetch(byte);
  // GCC drops a loop whose only effects are prefetches.
  __asm__ volatile("");
}

#if defined(__x86_64__)
#define PSIDEX_WIDE_TARGET gnu::target("avx2,bmi,bmi2,lzcnt,popcnt")

template <class Body>
[[PSIDEX_WIDE_TARGET, gnu::flatten]] decltype(auto) run_wide(const Body& body) {
  return body();
}

template <class Body>
[[gnu::target("avx2,bmi,bmi2,lzcnt,popcnt,avx512f,avx512bw,avx512vl"), gnu::flatten]] void
run_widest(const Body& body) {
  body();
}
#endif

/// Runs `body`, which is compiled twice with its callees inlined: for any x86-64, and for
/// PSIDEX_WIDE_TARGET. Wrap a whole loop, and keep cold paths out of line.
template <class Body>
decltype(auto) with_best_instructions(const Body& body) {
#if defined(__x86_64__)
  if (use_wide_instructions.load(std::memory_order_relaxed)) return run_wide(body);
#endif
  return body();
}

}  // namespace psidex::core
