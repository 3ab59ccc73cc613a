#include "core/base/cpu.hpp"

#include <cstdlib>

namespace psidex::core {

#if defined(__x86_64__)
// Every processor with BMI2 has LZCNT.
std::atomic<bool> use_wide_instructions = [] {
  __builtin_cpu_init();
  return std::getenv("PSIDEX_PORTABLE") == nullptr && __builtin_cpu_supports("avx2") &&
         __builtin_cpu_supports("bmi") && __builtin_cpu_supports("bmi2") &&
         __builtin_cpu_supports("popcnt");
}();
// VBMI2 identifies the processors that keep their clock speed under AVX-512.
std::atomic<bool> use_widest_instructions =
    use_wide_instructions && __builtin_cpu_supports("avx512bw") &&
    __builtin_cpu_supports("avx512vl") && __builtin_cpu_supports("avx512vbmi2");
#else
std::atomic<bool> use_wide_instructions = false;
std::atomic<bool> use_widest_instructions = false;
#endif

}  // namespace psidex::core
