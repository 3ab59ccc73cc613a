#include "tools/python/native/gil.hpp"

#include <unistd.h>

#include <atomic>
#include <chrono>

namespace psidex::python {
namespace {

using GilClock = std::chrono::steady_clock;

/// A thread that finds the GIL taken goes to sleep, and waking it takes longer than a count does.
/// Threads that query in a loop hold it for less than this between two calls, so they spin instead.
constexpr std::chrono::microseconds kBriefHold(3);

/// Until when the thread that last came back from a call is expected to hold the GIL.
std::atomic<GilClock::time_point> gil_held_until;

void await_brief_holder() {
  for (;;) {
    GilClock::time_point until = gil_held_until.load(std::memory_order_relaxed);
    const GilClock::time_point now = GilClock::now();
    if (now >= until && gil_held_until.compare_exchange_weak(until, now + kBriefHold)) return;
  }
}

}  // namespace

WithoutGil::WithoutGil() : state_(PyEval_SaveThread()) { gil_held_until = GilClock::time_point(); }

WithoutGil::~WithoutGil() {
  await_brief_holder();
  try {
    PyEval_RestoreThread(state_);
  } catch (...) {
    // An interpreter that is shutting down ends its daemon threads here, by unwinding them. That
    // would abort the process, so they wait for its end instead.
    for (;;) ::pause();
  }
}

}  // namespace psidex::python
