#include <nanobind/stl/optional.h>

#include "external/shard/settings.hpp"
#include "io/input/table_decoder.hpp"
#include "io/remote/url.hpp"
#include "tools/python/native/calls.hpp"
#include "tools/results/serialiser.hpp"

// psidex._native, which only the package around it calls. _native.pyi has its types.

namespace psidex::python {
namespace {

template <class... Before>
void raise_in_python(const char* name, const Error& error, Before... before) {
  const nb::object type = nb::module_::import_("psidex._errors").attr(name);
  PyErr_SetObject(type.ptr(), type(before..., to_str(with_keywords(error.what()))).ptr());
}

void translate_error(const std::exception_ptr& thrown, void*) {
  try {
    std::rethrow_exception(thrown);
  } catch (const cli::NoSuchDocument& error) {
    raise_in_python("NoSuchDocument", error);
  } catch (const io::PyarrowMissing& error) {
    raise_in_python("PyarrowMissing", error);
  } catch (const UsageError& error) {
    raise_in_python("UsageError", error);
  } catch (const InputError& error) {
    raise_in_python("InputError", error);
  } catch (const IoError& error) {
    raise_in_python("IoError", error, error.code());
  } catch (const NotAnIndex& error) {
    raise_in_python("NotAnIndex", error);
  } catch (const IndexTooNew& error) {
    raise_in_python("IndexTooNew", error);
  } catch (const DamagedIndex& error) {
    raise_in_python("DamagedIndex", error);
  } catch (const TimedOut& error) {
    raise_in_python("TimedOut", error);
  } catch (const Cancelled& error) {
    raise_in_python("Cancelled", error);
  } catch (const Error& error) {
    raise_in_python("Error", error);
  }
}

/// Only a URL's server can keep the caller waiting, so `timeout` applies to no other index.
template <class Opening>
auto await_opening(Opening opening, bool is_at_url, Timeout timeout, nb::handle cancel) {
  try {
    return await_call(std::move(opening), !is_at_url, is_at_url ? timeout : std::nullopt, cancel);
  } catch (const TimedOut&) {
    throw TimedOut("the index was not opened by the deadline");
  }
}

OpenIndex open_for_python(const nb::bytes& path, std::uint64_t cache, bool direct, bool preload,
                          const nb::bytes& cache_dir, std::uint64_t cache_dir_size, Timeout timeout,
                          nb::handle cancel) {
  const std::string place(view_of(path));
  const auto opening = [=, kept_in = std::string(view_of(cache_dir))](const Stop& stop) {
    return Index(place, {cache, direct, preload, kept_in, cache_dir_size, stop});
  };
  return {await_opening(opening, io::is_url(place), timeout, cancel), io::is_url(place)};
}

/// The index as it is now; None if nothing has changed.
nb::object refreshed_for_python(const OpenIndex& open, Timeout timeout, nb::handle cancel) {
  const auto opening = [held = open.held()](const Stop& stop) {
    Index newer = held.index;
    return newer.refresh(stop) ? std::optional(newer) : std::nullopt;
  };
  const std::optional<Index> newer = await_opening(opening, open.is_at_url, timeout, cancel);
  return newer ? nb::cast(OpenIndex{*newer, open.is_at_url, open.calls}) : nb::none();
}

nb::object info_for_python(const OpenIndex& open) {
  return to_str(
      cli::json_object([&](cli::JsonWriter& json) { cli::write_info(json, open.index.info()); }));
}

void define_module(nb::module_& module) {
  nb::register_exception_translator(translate_error);
  // Daemon threads may hold objects when the interpreter ends.
  nb::set_leak_warnings(false);

  nb::class_<Job>(module, "Job", nb::is_final(), nb::is_weak_referenceable())
      .def("take", &Job::take)
      .def("feed", &Job::feed)
      .def("cancel", &Job::cancel)
      .def("wait", &Job::wait)
      .def("reads", &Job::reads);

  nb::class_<OpenIndex> index(module, "Index", nb::is_final());
  define_tokens(index);
  index.def("count", quick_count, nb::arg("pattern").none())
      .def("start",
           [](const OpenIndex& open, const nb::str& name, const nb::dict& options,
              const nb::dict& operands, bool attempt) {
             return new Job(query_work(open, name.c_str(), options, operands), attempt);
           })
      .def("refreshed", refreshed_for_python, nb::arg().none(), nb::arg().none())
      .def("info", info_for_python)
      .def("document_count", [](const OpenIndex& open) { return open.index.document_count(); })
      .def("total_reads", [](const OpenIndex& open) { return to_tuple(open.index.total_reads()); })
      .def("is_in_use", [](const OpenIndex& open) { return *open.calls > 0; });

  define_tree(module);
  define_records(module);
  module.attr("MIN_BUILD_MEMORY") = kMinBuildMemory;
  module.attr("PROGRAM_MEMORY") = external::kProgramMemory;
  module.def("open", open_for_python, nb::arg(), nb::arg(), nb::arg(), nb::arg(), nb::arg(),
             nb::arg(), nb::arg().none(), nb::arg().none());
  module.def("start", [](const nb::str& name, const nb::dict& options, const nb::dict& operands) {
    return new Job(writing_work(name.c_str(), options, operands), false);
  });
  module.def("parse_size", [](const nb::str& text) {
    const std::optional<std::uint64_t> size = cli::parse_size(text.c_str());
    return size ? nb::cast(*size) : nb::none();
  });
  module.def("respell",
             [](const nb::bytes& message) { return to_str(with_keywords(view_of(message))); });
  module.def("prefer_python",
             [](const nb::bytes& path) { io::prefer_python(std::string(view_of(path))); });
  module.def("version", [] { return to_str(version()); });
}

}  // namespace
}  // namespace psidex::python

NB_MODULE(_native, module) { psidex::python::define_module(module); }
