#pragma once

#include <curl/curl.h>

#include <string>
#include <string_view>

#include "io/file_system.hpp"

// libcurl and libcrypto are loaded on first use. With the thirty libraries behind them, they take
// longer to load than most local queries take to run. A missing one is an IoError.

namespace psidex::io {

/// The functions of libcurl that psidex calls.
struct Curl {
  decltype(&curl_easy_init) easy_init;
  CURLcode (*easy_setopt)(CURL*, CURLoption, ...);
  CURLcode (*easy_getinfo)(CURL*, int, ...);
  decltype(&curl_easy_cleanup) easy_cleanup;
  decltype(&curl_easy_strerror) easy_strerror;
  decltype(&curl_slist_append) slist_append;
  decltype(&curl_slist_free_all) slist_free_all;
  decltype(&curl_multi_init) multi_init;
  CURLMcode (*multi_setopt)(CURLM*, CURLMoption, ...);
  decltype(&curl_multi_add_handle) multi_add_handle;
  decltype(&curl_multi_remove_handle) multi_remove_handle;
  decltype(&curl_multi_perform) multi_perform;
  decltype(&curl_multi_info_read) multi_info_read;
  decltype(&curl_multi_poll) multi_poll;
  decltype(&curl_multi_wakeup) multi_wakeup;
  decltype(&curl_multi_cleanup) multi_cleanup;
};

[[nodiscard]] const Curl& curl();

// Both return the 32 bytes of the digest.
[[nodiscard]] std::string sha256(Bytes data);
[[nodiscard]] std::string hmac_sha256(std::string_view key, std::string_view data);

}  // namespace psidex::io
