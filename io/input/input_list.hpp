#pragma once

#include <deque>
#include <map>

#include "io/input/document_reader.hpp"
#include "io/input/file_source.hpp"
#include "io/input/survey.hpp"

namespace psidex::io {

/// The inputs between their finding and their reading. It surveys each as it is added, settles the
/// format, and hands them out in order. Partners each survey a share of the same list.
class InputList {
 public:
  /// All must outlive this. It fills in `survey`, and votes on the format while that is kAuto.
  InputList(const InputOptions& options, const InputContext& context, Selection& selection,
            const DocumentReader& reader, InputSurvey& survey);

  void add(const FoundInput& input);
  /// Before the first add(), for some of the inputs of an earlier reading. See Inputs' constructor.
  void continue_in(InputFormat format, bool has_main_files);
  /// After the last add(). Waits for the partners.
  void settle();

  /// As Inputs::plan().
  [[nodiscard]] std::vector<InputSplit> plan(std::uint64_t size);
  /// Waits until no later change to a listed file can go unseen.
  void wait_for_stamps() const { newest_.wait(); }

  /// Moves on to the next input, unless `end` of them have been taken.
  bool take(std::uint64_t end);
  /// Takes inputs that are not to be opened, until `end` have been taken.
  void skip(std::uint64_t end);
  [[nodiscard]] const FoundInput& taken() const { return taken_; }
  /// The bytes of that input. A pipe can be opened only once.
  [[nodiscard]] std::unique_ptr<ByteSource> open_taken(Findings& findings);

  /// Whether side files are out of place, because the main files hold records.
  [[nodiscard]] bool has_main_records() const {
    return holds_records(survey_.format) && vote_.has_main_files();
  }
  /// Whether a stream starts with records of the settled kind.
  [[nodiscard]] bool fits_format(ByteStream& stream) const;

 private:
  void take_vote(const FoundInput& input);
  void join_surveys();
  [[nodiscard]] bool is_read_as(InputFormat own) const;
  [[nodiscard]] std::unique_ptr<ByteSource> open_pipe(const FoundInput& input) const;

  const InputOptions& options_;
  const InputContext& context_;
  Selection& selection_;
  const DocumentReader& reader_;
  InputSurvey& survey_;
  std::vector<std::string> text_fields_;
  FormatVote vote_;
  /// Of the file that changed last.
  Stamp newest_;
  SpoolPool pool_;
  /// Of FoundInputs.
  Spool list_;
  FoundInput taken_;
  std::uint64_t taken_count_ = 0;
  /// One for each pipe in the list; null unless the vote has opened it.
  std::deque<std::unique_ptr<ReplaySource>> previews_;
  /// Among partners: a hash of the list's names, and the weights that took a look into their files.
  std::uint64_t names_ = 0;
  std::map<std::uint64_t, InputWeight> weights_;
};

}  // namespace psidex::io
