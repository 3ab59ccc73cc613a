#include "io/remote/libraries.hpp"

#include <dlfcn.h>
#include <fmt/format.h>

#include <cerrno>
#include <initializer_list>

namespace psidex::io {
namespace {

constexpr std::size_t kSha256Bytes = 32;

/// The first of some shared libraries that is installed. It is never unloaded.
class SharedLibrary {
 public:
  SharedLibrary(std::initializer_list<const char*> names, std::string_view package)
      : name_(*names.begin()) {
    for (const char* name : names) {
      if (handle_ == nullptr) handle_ = ::dlopen(name, RTLD_LAZY | RTLD_LOCAL);
    }
    if (handle_ != nullptr) return;
    throw IoError(fmt::format("cannot load {}, which URLs need: install {}", name_, package),
                  ELIBACC);
  }

  template <class Function>
  void find(const char* symbol, Function*& function) const {
    function = reinterpret_cast<Function*>(::dlsym(handle_, symbol));
    if (function != nullptr) return;
    throw IoError(fmt::format("{} is too old: it lacks {}", name_, symbol), ELIBBAD);
  }

 private:
  const char* name_;
  void* handle_ = nullptr;
};

Curl load_curl() {
  const SharedLibrary library({"libcurl.so.4", "libcurl-gnutls.so.4"}, "libcurl4");
  Curl api{};
  library.find("curl_easy_init", api.easy_init);
  library.find("curl_easy_setopt", api.easy_setopt);
  library.find("curl_easy_getinfo", api.easy_getinfo);
  library.find("curl_easy_cleanup", api.easy_cleanup);
  library.find("curl_easy_strerror", api.easy_strerror);
  library.find("curl_slist_append", api.slist_append);
  library.find("curl_slist_free_all", api.slist_free_all);
  library.find("curl_multi_init", api.multi_init);
  library.find("curl_multi_setopt", api.multi_setopt);
  library.find("curl_multi_add_handle", api.multi_add_handle);
  library.find("curl_multi_remove_handle", api.multi_remove_handle);
  library.find("curl_multi_perform", api.multi_perform);
  library.find("curl_multi_info_read", api.multi_info_read);
  library.find("curl_multi_poll", api.multi_poll);
  library.find("curl_multi_wakeup", api.multi_wakeup);
  library.find("curl_multi_cleanup", api.multi_cleanup);
  decltype(&curl_global_init) initialise = nullptr;
  library.find("curl_global_init", initialise);
  if (initialise(CURL_GLOBAL_DEFAULT) != CURLE_OK) throw IoError("cannot start libcurl", ELIBBAD);
  return api;
}

/// These have the same signatures in OpenSSL 1.1 and 3.
struct Crypto {
  Crypto() {
    const SharedLibrary library({"libcrypto.so.3", "libcrypto.so.1.1", "libcrypto.so"}, "libssl3");
    library.find("EVP_sha256", algorithm);
    library.find("EVP_Digest", digest);
    library.find("HMAC", hmac);
  }

  const void* (*algorithm)() = nullptr;
  int (*digest)(const void* data, std::size_t size, void* out, unsigned* out_size,
                const void* algorithm, void* engine) = nullptr;
  void* (*hmac)(const void* algorithm, const void* key, int key_size, const void* data,
                std::size_t size, void* out, unsigned* out_size) = nullptr;
};

const Crypto& crypto() {
  static const Crypto api;
  return api;
}

void require_digest(bool succeeded) {
  if (!succeeded) throw IoError("libcrypto cannot compute SHA-256", ELIBBAD);
}

}  // namespace

const Curl& curl() {
  static const Curl api = load_curl();
  return api;
}

std::string sha256(Bytes data) {
  std::string out(kSha256Bytes, '\0');
  require_digest(crypto().digest(data.data(), data.size(), out.data(), nullptr,
                                 crypto().algorithm(), nullptr) == 1);
  return out;
}

std::string hmac_sha256(std::string_view key, std::string_view data) {
  std::string out(kSha256Bytes, '\0');
  require_digest(crypto().hmac(crypto().algorithm(), key.data(), static_cast<int>(key.size()),
                               data.data(), data.size(), out.data(), nullptr) != nullptr);
  return out;
}

}  // namespace psidex::io
