#pragma once

#include <functional>
#include <memory>

#include "core/execute/plan.hpp"
#include "core/execute/query_context.hpp"
#include "core/index/rehearsal.hpp"

namespace psidex::core {

/// Plans run one after another, so in a bucket each would take rounds of its own. This fetches what
/// many plans will read in the same rounds: the cells of their candidates, and then the names and
/// the text there. It does nothing for a local index.
class ReadAhead {
 public:
  using PlanAt = std::function<const SearchPlan&(std::size_t)>;

  /// For `count` plans whose lookups are complete, and which will read with `reader`.
  ReadAhead(const QueryContext& context, QueryReader& reader, Goal goal, std::size_t count,
            PlanAt plan_at);

  /// Call this before each plan runs or is moved.
  void reach(std::size_t at);

 private:
  void rehearse(const SearchPlan& plan);

  const QueryContext& context_;
  std::unique_ptr<Rehearsal> rehearsal_;
  std::size_t count_;
  PlanAt plan_at_;
  std::size_t rehearsed_ = 0;
};

}  // namespace psidex::core
