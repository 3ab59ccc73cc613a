#pragma once

#include <atomic>

namespace psidex::core {

/// Whether hot loops use AVX2, BMI2, LZCNT and POPCNT. True where the processor has them all,
/// unless PSIDEX_PORTABLE is set in the environment. Tests clear it to run the portable path.
extern std::atomic<bool> use_wide_instructions;
/// Whether, of those loops, the text decoder uses AVX-512 too. Tests clear it to run on AVX2.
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

/// Runs `body`, which is compiled twice with all that it calls inline: for any x86-64, and for the
/// instructions above. Wrap a whole loop, and keep cold paths out of line.
template <class Body>
decltype(auto) with_best_instructions(const Body& body) {
#if defined(__x86_64__)
  if (use_wide_instructions.load(std::memory_order_relaxed)) return run_wide(body);
#endif
  return body();
}

}  // namespace psidex::core
