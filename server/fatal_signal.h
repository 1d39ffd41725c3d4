#pragma once

namespace reckon::server {

// From now on a crash logs `fatal_signal`, with a stack trace, before it ends the process as it
// would have. Abseil's and glog's handlers would take SIGTERM too, and write many lines that are
// not JSON.
void LogFatalSignals();

// Lets this thread log the overflow of its own stack. Cheap to repeat.
void ReserveSignalStack();

}  // namespace reckon::server
