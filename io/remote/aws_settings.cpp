#include "io/remote/aws_settings.hpp"

#include <fmt/format.h>
#include <poll.h>
#include <unistd.h>

#include <algorithm>
#include <fstream>
#include <initializer_list>
#include <map>
#include <optional>

#include "io/child_process.hpp"
#include "io/machine.hpp"
#include "io/remote/wire_text.hpp"
#include "io/text.hpp"

namespace psidex::io {
namespace {

using CalendarClock = std::chrono::system_clock;

/// Credentials are renewed this long before they expire. Those of a file, which another program may
/// rotate, are read again this often.
constexpr std::chrono::minutes kRenewalMargin{5};
constexpr std::chrono::minutes kLongestCredentialProcess{2};
constexpr std::size_t kMostCredentialBytes = std::size_t{1} << 20;

/// A section's settings. One that is nested below `s3 =` is named "s3.NAME".
using AwsSection = std::map<std::string, std::string>;
using AwsFile = std::map<std::string, AwsSection>;

std::string first_given(std::initializer_list<std::string> values) {
  const auto given = std::ranges::find_if(values, [](const auto& one) { return !one.empty(); });
  return given == values.end() ? std::string() : *given;
}

AwsFile read_aws_file(const char* variable, std::string_view default_name) {
  std::string path = first_given({environment_value(variable), std::string(default_name)});
  if (path.starts_with("~/")) path.replace(0, 1, environment_value("HOME"));
  std::ifstream file(path);
  AwsFile sections;
  std::string section;
  std::string parent;
  std::size_t parent_indent = 0;
  for (std::string line; std::getline(file, line);) {
    const std::string_view text = without_blanks(line);
    const std::size_t equals = text.find('=');
    if (text.starts_with('[')) {
      section = without_blanks(text.substr(1, text.find(']') - 1));
      sections.try_emplace(section);
      parent.clear();
    } else if (equals != std::string_view::npos && text[0] != '#' && text[0] != ';') {
      const std::string name = ascii_lower(without_blanks(text.substr(0, equals)));
      const std::string_view value = without_blanks(text.substr(equals + 1));
      const std::size_t indent = line.find_first_not_of(" \t");
      const bool is_nested = !parent.empty() && indent > parent_indent;
      sections[section][is_nested ? parent + name : name] = value;
      if (is_nested) continue;
      parent = value.empty() ? name + '.' : "";
      parent_indent = indent;
    }
  }
  return sections;
}

/// The chosen profile, as both files together describe it.
struct AwsProfile {
  AwsProfile()
      : name(first_given({environment_value("AWS_PROFILE"),
                          environment_value("AWS_DEFAULT_PROFILE"), "default"})) {
    AwsFile credentials = read_aws_file("AWS_SHARED_CREDENTIALS_FILE", "~/.aws/credentials");
    AwsFile config = read_aws_file("AWS_CONFIG_FILE", "~/.aws/config");
    if (name != "default" && !credentials.contains(name) && !config.contains("profile " + name)) {
      throw UsageError(
          fmt::format("AWS's config and credentials files have no profile '{}'", name));
    }
    settings.merge(credentials[name]);
    settings.merge(config["profile " + name]);
    if (name == "default") settings.merge(config[name]);
    service_endpoint = config["services " + settings["services"]]["s3.endpoint_url"];
  }

  std::string name;
  AwsSection settings;
  std::string service_endpoint;
};

/// The standard output of a shell command, or nothing if it fails or takes too long. Its standard
/// error is the user's, since it may ask them to log in.
std::optional<std::string> output_of_command(const std::string& command, const StopCheck& stop) {
  ChildProcess child({"/bin/sh", "-c", command}, environment_variables(), STDOUT_FILENO, true);
  const auto deadline = std::chrono::steady_clock::now() + kLongestCredentialProcess;
  std::string text;
  pollfd readable{child.socket(), POLLIN, 0};
  while (std::chrono::steady_clock::now() < deadline && text.size() <= kMostCredentialBytes) {
    if (stop) stop();
    // The end of the output may never come, since the command's own children can hold the socket.
    const bool has_ended = child.has_ended();
    if (::poll(&readable, 1, has_ended ? 0 : 5) > 0) {
      const std::size_t before = text.size();
      read_up_to(child.socket(), text, before + 1);
      if (text.size() == before) readable.fd = -1;
    } else if (has_ended) {
      // There is no exit code if SIGCHLD is ignored, and the output must then speak for itself.
      return child.wait() <= 0 ? std::optional(text) : std::nullopt;
    }
  }
  return std::nullopt;
}

AwsCredentials run_credential_process(AwsProfile& profile, const StopCheck& stop) {
  const std::string origin = fmt::format("the credential_process of profile '{}'", profile.name);
  const auto json = output_of_command(profile.settings["credential_process"], stop);
  if (!json) throw UsageError(origin + " failed");
  AwsCredentials found{json_string_member(*json, "AccessKeyId"),
                       json_string_member(*json, "SecretAccessKey"),
                       json_string_member(*json, "SessionToken"), origin};
  if (found.access_key.empty()) throw UsageError(origin + " printed no JSON with an AccessKeyId");
  if (const auto expiry = parse_iso_time(json_string_member(*json, "Expiration"))) {
    const CalendarClock::time_point now = CalendarClock::now();
    found.stale =
        std::max<CalendarClock::time_point>(*expiry - kRenewalMargin, now + (*expiry - now) / 2);
  }
  return found;
}

AwsCredentials look_up_credentials(const StopCheck& stop) {
  const std::string unsigned_requests = ascii_lower(environment_value("AWS_NO_SIGN_REQUEST"));
  if (unsigned_requests == "yes" || unsigned_requests == "true" || unsigned_requests == "1") {
    return {.origin = "AWS_NO_SIGN_REQUEST is set"};
  }
  AwsCredentials found{environment_value("AWS_ACCESS_KEY_ID"),
                       environment_value("AWS_SECRET_ACCESS_KEY"),
                       environment_value("AWS_SESSION_TOKEN"), "the environment"};
  if (!found.access_key.empty()) return found;

  AwsProfile profile;
  AwsSection& settings = profile.settings;
  // The keys beside a role are those that may assume it, and would act as somebody else.
  const bool has_role = settings.contains("role_arn");
  if (!has_role && !settings["aws_access_key_id"].empty()) {
    return {settings["aws_access_key_id"], settings["aws_secret_access_key"],
            settings["aws_session_token"], fmt::format("profile '{}'", profile.name),
            CalendarClock::now() + kRenewalMargin};
  }
  if (!has_role && settings.contains("credential_process")) {
    return run_credential_process(profile, stop);
  }
  return {.origin = fmt::format("neither AWS_ACCESS_KEY_ID nor profile '{}' has a key. For a role "
                                "or single sign-on, use a profile with 'credential_process = aws "
                                "configure export-credentials --profile OTHER'",
                                profile.name)};
}

bool is_one_word(std::string_view text) {
  return std::ranges::all_of(text, [](char c) { return c > ' ' && c <= '~'; });
}

}  // namespace

AwsCredentials find_aws_credentials(const StopCheck& stop) {
  AwsCredentials found = look_up_credentials(stop);
  if (found.access_key.empty()) return found;
  if (found.secret_key.empty()) {
    throw UsageError(fmt::format("the access key from {} has no secret key", found.origin));
  }
  if (!is_one_word(found.access_key) || !is_one_word(found.session_token)) {
    throw UsageError(
        fmt::format("the access key or session token from {} holds a space or a control character",
                    found.origin));
  }
  return found;
}

AwsEndpoint find_aws_endpoint() {
  AwsProfile profile;
  AwsEndpoint found{
      first_given({environment_value("AWS_REGION"), environment_value("AWS_DEFAULT_REGION"),
                   profile.settings["region"], "us-east-1"}),
      first_given({environment_value("AWS_ENDPOINT_URL_S3"), environment_value("AWS_ENDPOINT_URL"),
                   profile.service_endpoint, profile.settings["s3.endpoint_url"],
                   profile.settings["endpoint_url"]}),
      profile.settings["s3.addressing_style"], profile.settings["ca_bundle"]};
  if (percent_encoded(found.region) != found.region) {
    throw UsageError(fmt::format("'{}' cannot be an AWS region", percent_encoded(found.region)));
  }
  return found;
}

}  // namespace psidex::io
