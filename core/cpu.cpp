#include "core/cpu.hpp"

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

}  // namespace

std::atomic<bool> use_wide_instructions = detect_wide_instructions();

}  // namespace psidex::core
