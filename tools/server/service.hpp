#pragma once

#include "tools/server/catalog.hpp"
#include "tools/server/guard.hpp"
#include "tools/server/metrics.hpp"

namespace psidex::server {

/// Routes each request, and turns each exception into an HTTP status.
class Service final : public Handler {
 public:
  Service(Catalog& catalog, Guard guard) : catalog_(catalog), guard_(std::move(guard)) {}

  [[nodiscard]] std::optional<Response> screen(const Request& request, const Load& load) override;
  [[nodiscard]] Response answer(const Request& request, const Stop& stop) override;
  [[nodiscard]] Response refuse(const Refusal& refusal) override;
  void record(const Request& request, unsigned status, double seconds) override;
  void maintain() override;

 private:
  /// Responds to a request that is not a query: the page, the metrics and the like.
  [[nodiscard]] Response get(const Request& request, const Load& load);

  Catalog& catalog_;
  Guard guard_;
  Metrics metrics_;
};

}  // namespace psidex::server
