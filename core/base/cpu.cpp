#include "core/base/cpu.hpp"

#include <cstdlib>

namespace psidex::core {
namespace {

bool detect_wide_instructions() {
#if defined(__x86_64__)
  __builtin_cpu_init();
  // Every processor with BMI2 has LZCNT.
  return std::getenv("PSIDEX_PORTABLE") == nullptr && __builtin_cpu_supports("avx2") &&
         __builtin_cpu_supports("bmi") && __builtin_cpu_supports("bmi2") &&
         __builtin_cpu_supports("popcnt");
#else
  return false;
#endif
}

bool detect_widest_instructions() {
#if defined(__x86_64__)
  // VBMI2 identifies the processors that keep their clock speed under AVX-512.
  return detect_wide_instructions() && __builtin_cpu_supports("avx512bw") &&
         __builtin_cpu_supports("avx512vl") && __builtin_cpu_supports("avx512vbmi2");
#else
  return false;
#endif
}

}  // namespace

std::atomic<bool> use_wide_instructions = detect_wide_instructions();
std::atomic<bool> use_widest_instructions = detect_widest_instructions();

}  // namespace psidex::core
