#pragma once

#include <variant>

#include "psidex/document_source.hpp"
#include "psidex/export.hpp"
#include "tools/request/request.hpp"

namespace psidex::cli {

using Report = std::variant<BuildReport, UpdateReport, BuildEstimate, ExportReport, CopyReport>;

/// A front's side of run_operation().
struct OperationHooks {
  /// Takes the report, or under watch each of them.
  std::function<void(const Report&)> report;
  /// Takes the files that status lists.
  std::function<bool(const FileChange&)> change;
  std::function<void(std::string_view)> warning;
  std::function<void(const Progress&)> progress;
  const std::atomic<bool>* cancel = nullptr;
  /// Supplies the documents, if the request says that the front does.
  DocumentSource documents = {};
};

/// Runs a request of build, add, merge, status, update, remove, export, join or publish.
void run_operation(const Request& request, const OperationHooks& hooks);

}  // namespace psidex::cli
