#pragma once

#include "absl/functional/function_ref.h"
#include "reckon/client/command/run_writer.h"
#include "reckon/client/live/source_name.h"

// What `reckon track` does alike for a recording and for a live source.
namespace reckon::command {

// On standard error. `extent` is such as "200 frames".
void AnnounceChoice(const files::Recording& recording, const std::string& extent,
                    const TrackArguments& arguments, const v1::OpenSession& open);

// Chooses the session, says what was chosen and what is not used, and checks the outputs.
absl::StatusOr<v1::OpenSession> PlanSession(const files::Recording& recording,
                                            const std::string& extent,
                                            const TrackArguments& arguments);

// Opens it, has `stream` send the frames, and writes the outputs. `frame_count` is as for
// RunWriter.
absl::Status RunSession(const client::Client& client, const v1::OpenSession& open,
                        const TrackArguments& arguments, std::optional<size_t> frame_count,
                        RunMaps& maps, const files::Trajectory& truth,
                        absl::FunctionRef<absl::Status(client::TrackSession&, RunWriter&)> stream);

// Whether nothing that was asked for needs the pixels of a source that is H.264 already.
bool MayForwardH264(const TrackArguments& arguments);

absl::Status TrackLive(const live::SourceName& name, TrackArguments arguments);

}  // namespace reckon::command
