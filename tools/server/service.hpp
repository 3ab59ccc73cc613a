#pragma once

#include "tools/server/catalog.hpp"
#include "tools/server/guard.hpp"
#include "tools/server/metrics.hpp"

namespace psidex::server {

/// Leads each request to its answer, and turns each failure into a status.
class Service final : public Handler {
 public:
  Service(Catalog& catalog, Guard guard) : catalog_(catalog), guard_(std::move(guard)) {}

  [[nodiscard]] std::optional<Response> screen(const Request& request, const Load& load) override;
  [[nodiscard]] Response answer(const Request& request, const Stop& stop) override;
  [[nodiscard]] Response refuse(const Refusal& refusal) override;
  void note(const Request& request, unsigned status, double seconds) override;
  void tidy() override;

 private:
  /// What is no query.
  [[nodiscard]] Response get(const Request& request, const Load& load);

  Catalog& catalog_;
  Guard guard_;
  Metrics metrics_;
};

}  // namespace psidex::server
