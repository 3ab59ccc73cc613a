#pragma once

#include <chrono>
#include <string>

#include "io/remote/http.hpp"

// What AWS's variables and profile files say. Nothing here asks a network service, such as an
// instance's metadata address. Faulty settings are UsageErrors, which never quote a secret.

namespace psidex::io {

struct AwsCredentials {
  /// Empty if there are none, so that requests go unsigned.
  std::string access_key;
  std::string secret_key;
  std::string session_token = {};
  /// For messages: where they come from, or why there are none.
  std::string origin = {};
  /// When to look them up again.
  std::chrono::system_clock::time_point stale = std::chrono::system_clock::time_point::max();
};

/// From the environment, or else from the profile. May run its credential_process.
[[nodiscard]] AwsCredentials find_aws_credentials(const StopCheck& stop);

struct AwsEndpoint {
  std::string region;
  /// Empty for AWS itself.
  std::string url;
  /// "path", "virtual", or anything else to leave the choice open.
  std::string addressing_style;
  /// The profile's file of trusted certificates, or empty.
  std::string ca_bundle = {};
};

[[nodiscard]] AwsEndpoint find_aws_endpoint();

}  // namespace psidex::io
