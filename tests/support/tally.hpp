#pragma once

#include <cstdio>
#include <map>
#include <string>

namespace psidex::test {

/// Counts a test's faults by kind and outcome, and prints them in lines that start with "tally:".
class Tally {
 public:
  ~Tally() {
    for (const auto& [name, count] : counts_) std::printf("tally: %s: %d\n", name.c_str(), count);
  }
  void add(const std::string& name) { ++counts_[name]; }

 private:
  std::map<std::string, int> counts_;
};

}  // namespace psidex::test
