#pragma once

#include <string>
#include <vector>

#include "tools/server/http.hpp"

namespace psidex::server {

/// Who may ask. The checks throw a Refusal.
struct Guard {
  /// Empty where none is needed.
  std::string token;
  /// Whether the Host header must name loopback or one of `hosts`. Otherwise a web site could point
  /// a name of its own at this machine, and read the indexes through a visitor's browser.
  bool checks_host = true;
  std::vector<std::string> hosts;

  /// For every request: its Host, and that no other site's page sent it.
  void check_source(const Request& request) const;
  /// For those that tell anything of the indexes.
  void check_token(const Request& request) const;
};

}  // namespace psidex::server
